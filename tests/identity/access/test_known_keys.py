"""The authorizer fetches a key's last known owner together with the key, and never trusts it."""

from threading import Barrier
from unittest import mock

import pytest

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


@pytest.mark.parametrize(
    ("holder", "is_known", "in_a_row"),
    [("end_user", False, 2), ("end_user", True, 1), ("platform", True, 1)],
)
def test_what_the_cache_lacks_is_read_at_one_time(stack, tenant, holder, is_known, in_a_row):
    """The reads of the last round trip wait for each other, so they cannot have been in a row."""
    caller = tenant.new_end_user() if holder == "end_user" else tenant
    if is_known:
        assert caller.http.get("/v1/me").is_success
    stack.settle()
    stack.cache.flushall()
    reads, together = [], Barrier(3 if holder == "end_user" else 4)

    def meet(call):
        if call.function and call.function.logical_id == "Authorizer":
            reads.append(call)
            if len(reads) >= in_a_row:
                together.wait(20)

    with stack.intercept(meet):
        assert caller.http.get("/v1/me").is_success
    assert len(reads) == together.parties + in_a_row - 1


def test_a_rebound_key_has_its_new_owners_rights_on_the_next_request(tenant, make, key_holding):
    key, roles = key_holding("roles.read"), f"{tenant.path}/roles"
    assert [key.http.get(roles).status_code for _ in range(2)] == [200, 200]

    assert tenant.http.patch(key.path, json={"user_id": make("users")}).is_success

    assert key.http.get(roles).status_code == 403
