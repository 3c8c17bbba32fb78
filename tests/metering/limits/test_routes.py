import uuid

import pytest

from tests.support.callers import created

NO_LIMITS = {"rpm_limit": None, "tpm_limit": None, "rpd_limit": None}


def test_an_override_replaces_the_default_until_it_is_deleted(tenant):
    user = tenant.new_end_user()
    path = f"{user.path}/rate-limits"

    def in_force():
        seen = created(user.http.get("/v1/me/rate-limits"))
        assert seen == created(tenant.http.get(path))
        return seen

    assert in_force() == NO_LIMITS | {"resolution": "none"}
    default = {"rpm_limit": 5, "tpm_limit": 900}
    created(tenant.http.patch(tenant.path, json={"settings": {"default_rate_limits": default}}))
    assert in_force() == NO_LIMITS | default | {"resolution": "default"}
    for own in ({"rpd_limit": 7}, {"rpm_limit": None}):
        stored = created(tenant.http.put(path, json=own))
        assert stored == in_force() == NO_LIMITS | own | {"resolution": "explicit"}
    assert [tenant.http.delete(path).status_code for _ in range(2)] == [204, 204]
    assert in_force()["resolution"] == "default"


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({}, "rpm_limit"),
        ({"rpm": 5}, "`rpm`"),
        ({"rpm_limit": 0}, "rpm_limit"),
        ({"tpm_limit": 1.5}, "tpm_limit"),
        ({"rpd_limit": True}, "rpd_limit"),
    ],
)
def test_bad_limits_are_refused_by_name(tenant, body, named):
    reply = tenant.http.put(f"{tenant.new_end_user().path}/rate-limits", json=body)
    assert reply.status_code == 422
    assert named in reply.json()["error"]["message"]


def test_only_the_platform_reaches_its_end_users_limits(tenant, other_tenant):
    user = tenant.new_end_user()
    path = f"{user.path}/rate-limits"
    created(tenant.http.put(path, json={"rpm_limit": 3}))
    strangers = [
        (user, path, 403),
        (other_tenant, path, 404),
        (other_tenant, path.replace(tenant.id, other_tenant.id), 404),
        (tenant, path.replace(user.id, str(uuid.uuid4())), 404),
    ]
    for caller, target, status in strangers:
        for method in ("PUT", "GET", "DELETE"):
            assert caller.http.request(method, target, json={"rpm_limit": 9}).status_code == status
    assert tenant.http.get("/v1/me/rate-limits").status_code == 403
    assert created(tenant.http.get(path))["rpm_limit"] == 3
