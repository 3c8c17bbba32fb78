"""What a page of a report reads, for many end users with a long history."""

from operator import attrgetter

import pytest

from tests.metering.billing.books import nano, usage_of
from tests.metering.reports.past import added_up, deliver, record, some_calls, statement_of


def items_read(calls):
    return [item for call in calls for item in call.items_read]


@pytest.mark.parametrize(
    ("end_users", "days", "count"),
    [(2_000, 30, 6_000), pytest.param(5_000, 365, 15_000, marks=pytest.mark.slow)],
)
def test_a_page_reads_about_a_page(stack, tenant, end_users, days, count):
    rows = some_calls(count, end_users=end_users, days=days)
    deliver(stack, [record(tenant, row) for row in rows])
    costs = added_up(rows, attrgetter("end_user_id"))
    dearest = max(costs, key=lambda end_user_id: costs[end_user_id][1])

    with stack.aws_calls() as calls:
        report = usage_of(tenant, group_by="end_user", limit=1)
    assert (report["total"], report["data"][0]["key"]) == (end_users, dearest)
    assert nano(report["totals"]["cost_usd"]) == sum(row.cost for row in rows)
    assert len(items_read(calls)) <= 25
    # As sent, in base64. DynamoDB's own page is 1 MB.
    assert len(str(items_read(calls))) < 1_000_000

    awkward = {"from": "2025-01-13", "to": "2025-08-20"}
    for query in (
        *({"group_by": each} for each in ("day", "model", "end_user", "api_key", "tag:feature")),
        {"group_by": "model", "end_user_id": dearest},
    ):
        with stack.aws_calls() as calls:
            assert usage_of(tenant, **query, **awkward)["data"]
        assert len(items_read(calls)) <= 100, query

    with stack.aws_calls() as calls:
        assert len(statement_of(tenant, "2025-01")["data"]) == 100
    assert len(items_read(calls)) <= 25
