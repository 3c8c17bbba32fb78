import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tollgate.identity.keys.format import digest

STALE = "tollgate-cache-invalidation"


def status_of(caller, base_url=None):
    return caller.stack.client(caller.key, base_url).get("/v1/me").status_code


ENDINGS = {
    "key switched off": lambda t, u: t.http.patch(
        f"{t.path}/api-keys/{u.key_id}", json={"is_active": False}
    ),
    "key deleted": lambda t, u: t.http.delete(f"{t.path}/api-keys/{u.key_id}"),
    "key rotated": lambda t, u: t.http.post(f"{t.path}/api-keys/{u.key_id}/rotate"),
    "end user deactivated": lambda t, u: t.http.patch(u.path, json={"is_active": False}),
    "end user deleted": lambda t, u: t.http.delete(u.path),
    "platform deactivated": lambda t, u: t.stack.admin.patch(
        f"/v1/admin/platforms/{t.id}", json={"is_active": False}
    ),
    "platform deleted": lambda t, u: t.http.delete(t.path),
}


def test_every_ending_binds_the_next_request_on_every_instance(stack):
    instances = [None, stack.start_instances()[0].base_url]
    for name, end in ENDINGS.items():
        tenant = stack.new_tenant()
        end_user = tenant.new_end_user()
        assert [status_of(end_user, url) for url in instances] == [200, 200], name
        reply = end(tenant, end_user)
        assert reply.is_success and STALE not in reply.headers, name
        assert [status_of(end_user, url) for url in instances] == [401, 401], name


@pytest.mark.parametrize(
    ("ending", "partition"),
    [
        ("key deleted", "#api_keys"),
        ("end user deactivated", "#end_users"),
        ("platform deactivated", "#platforms"),
    ],
)
def test_a_slow_look_up_cannot_cache_what_was_revoked_meanwhile(stack, tenant, ending, partition):
    end_user = tenant.new_end_user()
    stack.settle()
    stack.cache.flushall()
    has_read, may_fill = threading.Event(), threading.Event()

    def pause_after_the_read(call):
        is_the_read = call.operation == "GetItem" and call.params["Key"]["pk"]["S"].endswith(
            partition
        )
        if is_the_read and not has_read.is_set():
            has_read.set()
            assert may_fill.wait(60)

    with stack.intercept(after=pause_after_the_read), ThreadPoolExecutor() as pool:
        slow = pool.submit(status_of, end_user)
        assert has_read.wait(60)
        assert ENDINGS[ending](tenant, end_user).is_success
        may_fill.set()
        assert slow.result() == 200
    assert status_of(end_user) == 401


def test_a_warm_check_reads_no_table_and_does_not_prolong_the_entry(stack, tenant):
    end_user = tenant.new_end_user()
    status_of(end_user)
    (name,) = stack.cache.keys(f"*{digest(end_user.key)}*")
    assert 0 < stack.cache.ttl(name) <= 60
    stack.cache.expire(name, 30)
    with stack.aws_calls() as calls:
        assert status_of(end_user) == 200
    assert not [call for call in calls if call.is_read]
    assert stack.cache.ttl(name) <= 30


def test_without_the_cache_keys_are_checked_in_the_table(stack, tenant):
    key = tenant.new_key()
    stack.stop_cache()
    assert status_of(key) == 200
    reply = tenant.http.delete(key.path)
    assert (reply.status_code, reply.headers[STALE]) == (204, "failed; stale=60")
    assert status_of(key) == 401


def test_without_the_table_nobody_is_let_in_or_told_that_their_key_is_bad(stack, tenant):
    key = tenant.new_key()
    with stack.intercept(before=lambda call: call.fail()):
        reply = key.http.get("/v1/me")
    assert (reply.status_code, reply.json()["error"]["code"]) == (503, "unavailable")
    assert status_of(key) == 200


def test_a_revocation_that_was_applied_but_reported_as_failed_still_binds(stack, tenant):
    key = tenant.new_key()
    assert status_of(key) == 200
    stack.settle()
    with stack.intercept(after=lambda call: call.operation == "UpdateItem" and call.fail()):
        assert tenant.http.delete(key.path).status_code == 503
    assert status_of(key) == 401
