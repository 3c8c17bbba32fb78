import json
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest

from tests.lifecycle.items import lasting
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tests.support.provider import Gate, chat
from tollgate.identity.audit.trail import AuditRow, audit_trail
from tollgate.infra.erasure import sweep
from tollgate.infra.erasure.sweep import OutOfTime, Sweep
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.infra.storage.tallies import count_rows

ERASER = "background.erase.handler"
# The platform's own records of what an end user did.
BOOKS = {"audit", "calls", "departed", "requests", "totals"}

pytestmark = pytest.mark.slow


def run_out_of_time(monkeypatch, every):
    """Give each invocation time for only so many steps."""
    steps = count(1)

    def checkpoint(self):
        if next(steps) % every == 0:
            raise OutOfTime

    monkeypatch.setattr(Sweep, "checkpoint", checkpoint)


def partitions(items):
    return {pk.split("#")[1] for pk, _ in items}


def test_an_interrupted_erasure_leaves_nothing_of_a_platform_and_all_of_another(
    stack, tenant, other_tenant, fill, traces, later_passes, monkeypatch
):
    user, neighbour = fill(tenant), fill(other_tenant)
    untouched, writes, kills = traces(other_tenant.id), count(1), []
    assert len(partitions(traces(tenant.id))) > 20

    def kill_now_and_then(call):
        is_erasing = call.function and call.function.handler == ERASER and not call.is_read
        if is_erasing and call.service == "dynamodb" and next(writes) % 17 == 0:
            kills.append(call)
            raise SystemExit

    run_out_of_time(monkeypatch, every=12)
    assert tenant.http.delete(tenant.path).status_code == 204
    assert user.http.get("/v1/me").status_code == 401
    with stack.intercept(after=kill_now_and_then):
        stack.run_background()
        assert traces(tenant.id)
        # Each kill leaves a message to be delivered again, and each delivery may add a kill.
        for _ in kills:
            stack.retry_background()
    assert len(kills) > 2
    assert partitions(traces(tenant.id)) == {"erasure"}
    assert later_passes() == [900, 900]
    assert [item for item in lasting(stack.table_items()) if tenant.id in str(item)] == []
    assert traces(other_tenant.id) == untouched
    assert neighbour.http.get("/v1/me").status_code == 200


def test_an_end_user_goes_and_the_platforms_books_stay(stack, tenant, fill, traces, later_passes):
    def books():
        paths = ("logs", "wallet/transactions", f"audit-logs?api_key_id={user.key_id}")
        return [created(tenant.http.get(f"{tenant.path}/{path}"))["data"] for path in paths]

    user = fill(tenant)
    before, own = books(), traces(user.id)
    others = traces(tenant.id).keys() - own.keys()
    assert tenant.http.delete(user.path).status_code == 204
    stack.run_background()
    later_passes()
    assert {"audit", "calls", "departed"} <= partitions(traces(user.id)) <= BOOKS
    assert all(before)
    assert books() == before
    # Besides, only the index entries that led to them and their keys have gone.
    gone = others - traces(tenant.id).keys()
    assert {pk for pk, _ in gone} == {
        f"{tenant.id}#api_keys#in#end_user",
        f"{tenant.id}#end_users#by#external_id",
    }
    keys = created(tenant.http.get(f"{tenant.path}/api-keys", params={"type": "end_user"}))
    assert keys["total"] == len(keys["data"]) == 2


def test_the_name_of_an_end_user_who_never_called_is_not_kept(stack, tenant, later_passes):
    user = tenant.new_end_user(display_name="Never Called")
    assert tenant.http.delete(user.path).status_code == 204
    stack.run_background()
    later_passes()
    assert "never called" not in str(stack.table_items(tenant.id)).lower()


@pytest.mark.parametrize("whole_platform", [False, True])
def test_what_a_call_in_flight_writes_afterwards_goes_too(
    stack, tenant, model, provider, traces, later_passes, whole_platform
):
    user, gate = user_with_budget(tenant, 5), Gate()
    provider.enqueue(chat(gate, "Hello"))
    owner = tenant if whole_platform else user
    with ThreadPoolExecutor(1) as pool:
        call = pool.submit(
            user.http.post, "/v1/responses", json={"model": model.slug, "input": "Hi"}
        )
        gate.wait_until_reached()
        assert tenant.http.delete(owner.path).status_code == 204
        stack.background.drain()
        gate.release()
        assert call.result().status_code == 200
    stack.run_background()
    assert "responses" in partitions(traces(owner.id))
    later_passes()
    assert partitions(traces(owner.id)) <= (set() if whole_platform else BOOKS)


def test_a_long_journal_is_erased_a_little_at_a_time(stack, tenant, traces, monkeypatch):
    trail = audit_trail(Store(tenant.id))
    tenant.http.get("/v1/me")
    stack.settle()
    (row,) = trail.newest(1)
    for _ in range(60):
        trail.append(AuditRow(**row.model_dump(exclude={"id"})))
    monkeypatch.setattr(sweep, "_BATCH", 5)
    run_out_of_time(monkeypatch, every=4)
    assert tenant.http.delete(tenant.path).status_code == 204
    with stack.aws_calls() as calls:
        stack.run_background()
    assert partitions(traces(tenant.id)) == {"erasure"}
    assert sum(call.operation == "SendMessageBatch" for call in calls) > 5


@pytest.mark.parametrize(("deletes_allowed", "is_requeued"), [(3, True), (0, False)])
def test_throttling_uses_up_a_jobs_attempts_only_if_it_gets_nowhere(
    stack, tenant, traces, deletes_allowed, is_requeued
):
    deletes, delays = count(), []

    def throttle(call):
        if call.function and call.function.handler == ERASER:
            if call.operation == "BatchWriteItem" and next(deletes) >= deletes_allowed:
                call.fail("ProvisionedThroughputExceededException")
            delays.extend(entry["DelaySeconds"] for entry in call.params.get("Entries", []))

    assert tenant.http.delete(tenant.path).status_code == 204
    with stack.intercept(throttle):
        stack.run_background()
    assert delays == ([30] if is_requeued else [])
    stack.retry_background()
    assert ("roles" in partitions(traces(tenant.id))) == is_requeued


def test_a_tally_that_a_lagging_stream_brings_back_goes_too(stack, tenant, traces, later_passes):
    store = Store(tenant.id)
    tenant.http.get("/v1/me")
    stack.settle()
    (row,) = audit_trail(store).newest(1)
    assert tenant.http.delete(tenant.path).status_code == 204
    stack.run_background()
    listing = audit_trail(store).partition_of(row.id, tenant.key_id)
    count_rows([Change(store, listing, row.id, "1", None, {"sk": row.id})])
    assert "audit" in partitions(traces(tenant.id))
    later_passes()
    assert traces(tenant.id) == {}


def test_a_stray_job_erases_nothing_that_still_exists(stack, tenant, traces):
    user = tenant.new_end_user()
    before = traces(tenant.id)
    for end_user_id in (None, user.id):
        job = json.dumps({"platform_id": tenant.id, "end_user_id": end_user_id})
        stack.invoke("background.erase", {"Records": [{"body": job}]})
    assert traces(tenant.id) == before
