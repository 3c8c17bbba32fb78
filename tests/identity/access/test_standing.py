from dataclasses import replace

import pytest

from tests.support.callers import created
from tollgate.base.errors import ApiError
from tollgate.identity.auth.api_keys import identify_key
from tollgate.identity.auth.standing import require_standing


def refusal(auth):
    try:
        require_standing(auth)
    except ApiError as error:
        return error.status
    return None


@pytest.mark.parametrize(
    ("what", "change", "status"),
    [
        ("key", {"name": "Renamed"}, None),
        ("key", {"is_active": False}, 401),
        ("key", {"scopes": ["models:use:one"]}, 403),
        ("user", {"is_active": False}, 401),
        ("role", {"permissions": ["models.use", "logs.read"]}, None),
        ("role", {"permissions": ["logs.read"]}, 403),
        ("end_user", {"is_active": False}, 401),
    ],
)
def test_a_run_stands_until_it_loses_something(stack, tenant, make, what, change, status):
    role_id = make("roles", permissions=["models.use"])
    user_id = make("users", role_ids=[role_id])
    key, end_user = tenant.new_key(user_id=user_id, scopes=[]), tenant.new_end_user()
    auth = replace(identify_key(key.key), end_user_id=end_user.id)
    assert refusal(auth) is None
    with stack.aws_calls() as calls:
        assert refusal(auth) is None
    assert calls == []
    paths = {
        "key": key.path,
        "user": f"{tenant.path}/users/{user_id}",
        "role": f"{tenant.path}/roles/{role_id}",
        "end_user": end_user.path,
    }
    created(tenant.http.patch(paths[what], json=change))
    assert refusal(auth) == status
