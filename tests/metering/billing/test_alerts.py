"""The webhooks that warn of money running out."""

from datetime import UTC, datetime

import pytest

from tests.metering.billing.books import cent_model, member_of, move, new_plan, user_with_budget
from tests.support.callers import created


@pytest.fixture
def listen(stack, tenant, new_provider, allow_private_urls):
    """Subscribes to one event, and gives a function that gives the data of those that are new."""

    def subscribe(event_type):
        receiver, seen = new_provider(), []
        body = {"url": receiver.url, "events": [event_type]}
        created(tenant.http.post(f"{tenant.path}/webhooks", json=body))
        stack.skip_background()

        def news():
            stack.run_background()
            new = [request.json for request in receiver.requests[len(seen) :]]
            seen.extend(event["event_id"] for event in new)
            assert len(set(seen)) == len(seen)
            return [event["data"] for event in new]

        return news

    return subscribe


@pytest.mark.parametrize("change", [{"max_usd": 0.4}, {"low_balance_threshold": 2}])
def test_a_balance_that_is_made_low_without_spending_is_announced_once(
    tenant, provider, listen, change
):
    model, news = cent_model(provider, tenant), listen("budget.low_balance")
    user = user_with_budget(tenant, 1, low_balance_threshold=0.5)

    created(tenant.http.patch(f"{user.path}/budget", json=change))
    for _ in range(2):
        created(user.chat(model, max_tokens=10))

    assert [event["end_user_id"] for event in news()] == [user.id]


def test_each_percentage_of_a_plan_is_announced_once_a_period(tenant, provider, listen, mid_month):
    model, news = cent_model(provider, tenant), listen("budget.threshold")
    user = member_of(tenant, new_plan(tenant, 1, alert_percents=[50, 80, 90]))

    def percents_after(*cents):
        for each in cents:
            created(user.chat(model, max_tokens=each))
        return sorted(event["percent"] for event in news())

    assert percents_after(49) == []
    assert percents_after(1, 1) == [50]
    assert percents_after(40, 1) == [80, 90]
    mid_month.move_to(datetime(2032, 6, 1, tzinfo=UTC))
    assert percents_after(60) == [50]


def test_exhaustion_is_announced_once_until_money_is_added(tenant, provider, listen):
    model, news = cent_model(provider, tenant), listen("budget.exhausted")
    user = user_with_budget(tenant, 1)

    def left_after(*cents):
        for each in cents:
            user.chat(model, max_tokens=each)
        return [event["remaining_usd_after"] for event in news()]

    assert left_after(500, 70) == []
    assert left_after(40, 40, 30, 1) == [0.3]
    created(tenant.http.post(f"{user.path}/budget/topup", json={"amount_usd": 1}))
    assert left_after(100) == [0]
    assert left_after(1) == []


def test_a_low_wallet_is_announced_once_until_money_is_added(tenant, provider, listen):
    model, news = cent_model(provider, tenant, fund=1), listen("wallet.low_balance")

    def after(*cents):
        for each in cents:
            created(tenant.chat(model, max_tokens=each))
        return [(event["balance"], event["low_balance_threshold"]) for event in news()]

    assert after(50, 39) == []
    assert after(2) == [(0.09, 0.1)]
    assert after(1) == []
    created(tenant.http.patch(tenant.path, json={"settings": {"wallet_low_balance_usd": 1.5}}))
    assert tenant.fund(2)["low_balance_threshold"] == 1.5
    assert after(50) == []
    assert after(8) == [(1.5, 1.5)]


def test_spend_that_a_move_brings_under_a_cap_is_announced_once(
    tenant, provider, listen, mid_month
):
    model, news = cent_model(provider, tenant), listen("budget.threshold")
    user = member_of(tenant, new_plan(tenant, None, alert_percents=[50]))
    created(user.chat(model, max_tokens=60))
    assert news() == []

    move(tenant, user, new_plan(tenant, 1, alert_percents=[50, 80]))
    created(user.chat(model, max_tokens=1))

    assert [(event["percent"], event["used_usd_after"]) for event in news()] == [(50, 0.6)]
