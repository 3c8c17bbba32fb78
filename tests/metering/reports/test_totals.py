"""Totals from the stream: each call once, however it is delivered, at any size."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from operator import attrgetter

import pytest

from tests.metering.billing.books import usage_of
from tests.metering.reports.past import (
    added_up,
    at,
    call,
    deliver,
    record,
    reported,
    some_calls,
    stated,
    write,
)
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.stream import Change
from tollgate.metering.calls.log import CALL_SHARDS
from tollgate.metering.format_1.log import UsageRow, usage_journal
from tollgate.metering.format_1.totals import add_to_totals
from tollgate.metering.reports.breakdowns import sum_usage
from tollgate.metering.totals import allowance
from tollgate.metering.totals.backlog import read_head
from tollgate.metering.totals.counts import call_count
from tollgate.metering.totals.periods import periods_of, terms_for

KEYS = {
    "day": lambda row: str(row.created_at.date()),
    "model": attrgetter("model"),
    "end_user": attrgetter("end_user_id"),
    "api_key": attrgetter("api_key_id"),
    "tag:feature": lambda row: row.tags.get("feature"),
}


def assert_all_counted(tenant, rows):
    for group_by, key in KEYS.items():
        assert reported(tenant, group_by=group_by) == added_up(rows, key), group_by


def test_any_report_equals_the_rows_of_both_formats(stack, tenant, early_folds):
    old = some_calls(20, end_users=12, days=20, start="2025-02-20", kind=UsageRow)
    new = some_calls(230, end_users=12, days=60, start="2025-03-05")
    stack.skip_background()
    write(tenant, old + new[:200])
    stack.run_background()
    write(tenant, new[200:])
    assert read_head(Store(tenant.id)).folds

    spans = [("2025-03-02", "2025-04-27"), ("2025-02-22T07:00", "2025-04-09T13:00")]
    for start, end in spans:
        rows = [row for row in old + new if at(start) <= row.created_at < at(end)]
        period = {"from": start, "to": at(end).isoformat()}
        own = [row for row in rows if row.end_user_id == new[3].end_user_id]
        for group_by, key in KEYS.items():
            assert reported(tenant, group_by=group_by, **period) == added_up(rows, key)
            narrowed = reported(tenant, group_by=group_by, end_user_id=own[0].end_user_id, **period)
            assert narrowed == added_up(own, key)
    assert_all_counted(tenant, old + new)
    march = [row for row in old + new if row.created_at.month == 3]
    assert stated(tenant, "2025-03", limit=7) == added_up(march, attrgetter("end_user_id", "model"))
    by_model = sum_usage(Store(tenant.id), None, None, "model")
    assert by_model["small"]["cost"] == added_up(old + new, KEYS["model"])["small"][1]
    assert call_count(Store(tenant.id), model="small") == sum(row.model == "small" for row in new)


def test_periods_are_few_and_leave_exactly_the_days_wanted():
    chance = random.Random(7)
    year = [str(date(2025, 3, 10) + timedelta(days)) for days in range(365)]
    for _ in range(100):
        active = chance.sample(year, chance.choice([3, 40, 365]))
        first, last = sorted(chance.sample(year, 2))
        wanted = {day for day in active if first <= day <= last}
        terms = terms_for(wanted, active)
        for day in active:
            signs = [1 if it.is_added else -1 for it in terms if it.period in periods_of(day)]
            assert sum(signs) == (day in wanted)
        assert len(terms) <= 17


def test_repeated_and_bisected_batches_count_once(stack, tenant, early_folds):
    rows = some_calls(120, end_users=40, days=3)
    records = [record(tenant, row) for row in rows]
    for start, stop in [(0, 50), (0, 25), (25, 50), (40, 90), (0, 10), (90, 120), (0, 120)]:
        deliver(stack, records[start:stop])
    assert_all_counted(tenant, rows)


@pytest.mark.parametrize("comes_after_all", [False, True])
def test_a_row_that_the_stream_passed_over_counts_once(stack, tenant, comes_after_all):
    rows = some_calls(24, end_users=3, days=1)
    write(tenant, rows)
    stack.skip_background()
    records = [record(tenant, row) for row in rows[12:] + rows[:12]]
    deliver(stack, records[:12])
    assert_all_counted(tenant, rows)
    if comes_after_all:
        deliver(stack, records[12:])
        deliver(stack, records)
        assert_all_counted(tenant, rows)


def test_a_row_that_comes_late_or_changes_is_counted_as_it_ends_up(stack, tenant):
    late, first = call("2025-01-31T23:59", cost=5), call("2025-02-01T00:01", cost=7)
    changed = record(tenant, first.changed(http_status=200), old=first)
    deliver(stack, [record(tenant, first), record(tenant, late)])
    deliver(stack, [changed, changed])
    assert reported(tenant) == {"2025-01-31": (1, 5, 5), "2025-02-01": (1, 7, 7)}
    assert call_count(Store(tenant.id), only="audited") == 1


@pytest.mark.parametrize("is_applied", [False, True], ids=["refused", "reply lost"])
def test_a_function_that_fails_at_any_write_is_safely_redone(stack, early_folds, is_applied):
    rows = some_calls(60, end_users=60, days=2)
    for failing in range(1, 100, 2):
        tenant, writes = stack.new_tenant(), []
        records = [record(tenant, row) for row in rows]

        def fail_once(aws_call, writes=writes, failing=failing):
            if aws_call.service == "dynamodb" and not aws_call.is_read:
                writes.append(aws_call)
                if len(writes) == failing:
                    aws_call.fail()

        stack.settle()
        with stack.intercept(**{"after" if is_applied else "before": fail_once}):
            try:
                deliver(stack, records)
            except Exception:
                assert usage_of(tenant, group_by="model")["totals"]["requests"] in (0, 60)
                deliver(stack, records)
        assert reported(tenant, group_by="end_user") == added_up(rows, KEYS["end_user"])
        assert reported(tenant, group_by="tag:feature") == added_up(rows, KEYS["tag:feature"])
        if len(writes) < failing:
            break
    assert failing > 10


def test_a_fold_during_a_read_is_neither_missed_nor_counted_twice(stack, tenant, early_folds):
    rows = some_calls(140, end_users=70, days=2)
    records = [record(tenant, row) for row in rows]
    deliver(stack, records[:20])
    waiting = [records[20:]]

    def fold_first(aws_call):
        if "totals#callers" in str(aws_call.params) and waiting:
            deliver(stack, waiting.pop())

    with stack.intercept(fold_first):
        assert reported(tenant, group_by="end_user") == added_up(rows, KEYS["end_user"])


@pytest.mark.slow
@pytest.mark.backend("dynamodb-local")
def test_shards_of_the_stream_that_count_and_fold_at_once_lose_nothing(stack, tenant, early_folds):
    rows = some_calls(400, end_users=200, days=3)
    records = [record(tenant, row) for row in rows]

    def count_shard(shard):
        own = [it for it in records if it["dynamodb"]["Keys"]["pk"]["S"].endswith(f"#{shard}")]
        for start in range(0, len(own), 10):
            deliver(stack, own[max(0, start - 5) : start + 10])

    with ThreadPoolExecutor() as pool:
        shards, seen = [pool.submit(count_shard, shard) for shard in range(CALL_SHARDS)], []
        while not all(shard.done() for shard in shards):
            seen.append(usage_of(tenant, group_by="end_user", limit=1)["totals"]["requests"])
    assert [shard.result() for shard in shards] == [None] * CALL_SHARDS
    assert seen == sorted(seen)
    assert_all_counted(tenant, rows)


def test_a_row_of_format_1_counts_once_whoever_tallies_it(stack, tenant):
    """In an upgrade the old function and the new one may both be given it, even during a read."""
    store, rows = Store(tenant.id), some_calls(2, end_users=1, days=1, kind=UsageRow)
    stack.skip_background()
    write(tenant, rows)
    keys = [(usage_journal(store).partition_of(row.id), row.id) for row in rows]
    changes = [Change(store, *key, "1", None, store.get(*key)) for key in keys]
    waiting = [changes]

    def tally_once_a_row_was_seen(aws_call):
        if "#usage#" in str(aws_call.params) and aws_call.response.get("Items") and waiting:
            add_to_totals(waiting.pop())

    with stack.intercept(after=tally_once_a_row_was_seen):
        assert reported(tenant) == added_up(rows, KEYS["day"])
    stack.run_background()
    assert not waiting
    assert_all_counted(tenant, rows)


def test_a_lone_call_costs_the_totals_one_small_write(stack, tenant):
    first, second = some_calls(2, end_users=2, days=1)
    deliver(stack, [record(tenant, first)])
    with stack.aws_calls() as calls:
        deliver(stack, [record(tenant, second)])
    (only,) = [each for each in calls if not each.is_read]
    assert only.operation == "PutItem"
    assert len(str(only.params["Item"])) < 1024


def test_one_end_user_cannot_fill_the_totals_with_tags(stack, tenant, early_folds, monkeypatch):
    monkeypatch.setattr(allowance, "MOST_FROM_AN_END_USER", 10)
    chance = random.Random(3)

    def noise():
        return {f"n{chance.randrange(10**9)}": chance.randbytes(32).hex() for _ in range(5)}

    rows = [call("2025-01-01", end_user_id="noisy", tags=noise()) for _ in range(200)]
    rows += [call("2025-01-02", end_user_id="quiet", tags={"env": "prod"}, cost=3)]
    deliver(stack, [record(tenant, row) for row in rows])

    report = usage_of(tenant, group_by="tag:env")
    assert [(row["key"], row["requests"]) for row in report["data"]] == [("prod", 1), (None, 200)]
    assert (report["is_complete"], len(report["tags"])) == (False, 11)
    stored = sum(len(str(item)) for item in stack.table_items(f"{tenant.id}#totals"))
    assert stored < sum(len(row.encode()) for row in rows) / 5


def test_a_deleted_platforms_totals_are_erased_for_good(stack, tenant, early_folds):
    records = [record(tenant, row) for row in some_calls(80, end_users=80, days=2)]
    deliver(stack, records[:70])
    stack.skip_background()
    assert tenant.http.delete(tenant.path).status_code == 204
    stack.run_background()
    deliver(stack, records[70:])
    assert stack.table_items(f"{tenant.id}#totals") == []
