from datetime import UTC, datetime

import time_machine

from tests.metering.billing.books import cent_model, logs_of, usage_of
from tests.support.callers import created
from tests.support.provider import error


def costs(report):
    return [(row["key"], row["cost_usd"]) for row in report["data"]]


def test_filters_and_totals_agree_before_and_after_the_stream(stack, tenant, provider):
    small, large = cent_model(provider, tenant), cent_model(provider, tenant)
    user = tenant.new_end_user()
    stack.skip_background()
    provider.enqueue(error(400))
    calls = [(1, 9, user, small, 16), (1, 23, user, small, 1), (2, 0, tenant, small, 2)]
    for day, hour, caller, model, cents in [
        *calls,
        (2, 12, user, large, 4),
        (3, 6, user, large, 8),
    ]:
        with time_machine.travel(datetime(2025, 5, day, hour, tzinfo=UTC)):
            caller.chat(model, max_tokens=cents)

    def check_totals():
        by_day = usage_of(tenant)
        assert costs(by_day) == [("2025-05-03", 0.08), ("2025-05-02", 0.06), ("2025-05-01", 0.01)]
        assert (by_day["totals"]["requests"], by_day["totals"]["errors"]) == (5, 1)
        assert costs(usage_of(tenant, group_by="end_user")) == [(user.id, 0.13), (None, 0.02)]
        one_day = {"from": "2025-05-02", "to": "2025-05-02", "group_by": "model"}
        assert costs(usage_of(tenant, **one_day)) == [(large.slug, 0.04), (small.slug, 0.02)]
        ragged = {"from": "2025-05-01T22:00", "to": "2025-05-03T05:00", "group_by": "api_key"}
        assert costs(usage_of(tenant, **ragged)) == [(user.key_id, 0.05), (tenant.key_id, 0.02)]

    check_totals()
    stack.run_background()
    check_totals()

    def cents(**query):
        return [row["completion_tokens"] for row in logs_of(tenant, **query)]

    assert cents(model=small.slug, limit=2) == [2, 1, 0]
    assert cents(model=small.slug, end_user_id=user.id.upper(), status="success") == [1]
    assert cents(api_key_id=user.key_id, **{"from": "2025-05-02"}) == [8, 4]
    assert usage_of(tenant, **{"from": "0001-01-01", "to": "9999-12-31"})["total"] == 3


def test_a_row_tallied_during_a_read_counts_once(stack, tenant, model):
    stack.skip_background()
    created(tenant.chat(model))
    pending = [stack.background.drain]

    def tally_once_the_row_was_seen(call):
        if call.operation == "Query" and call.response["Items"] and pending:
            pending.pop()()

    with stack.intercept(after=tally_once_the_row_was_seen):
        assert usage_of(tenant)["totals"]["requests"] == 1
    assert not pending
