"""The authorizer fetches a key's last known owner together with the key, and never trusts it."""

from unittest import mock

from tollgate.infra.cache.connection import Cache
from tollgate_cli.local.functions import running_function


def test_a_known_key_takes_one_round_trip_to_the_cache(stack, tenant):
    user, run, callers = tenant.new_end_user(), Cache.run, []
    assert user.http.get("/v1/me").is_success

    def note_caller(*arguments):
        callers.append(running_function.get().logical_id)
        return run(*arguments)

    stack.settle()
    with mock.patch.object(Cache, "run", note_caller):
        assert user.http.get("/v1/me").is_success
    assert callers.count("Authorizer") == 1


def test_a_rebound_key_has_its_new_owners_rights_on_the_next_request(tenant, make, key_holding):
    key, roles = key_holding("roles.read"), f"{tenant.path}/roles"
    assert [key.http.get(roles).status_code for _ in range(2)] == [200, 200]

    assert tenant.http.patch(key.path, json={"user_id": make("users")}).is_success

    assert key.http.get(roles).status_code == 403
