"""A plan's budget and markup."""

from datetime import UTC, datetime

import pytest

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    cent_model,
    change_plan,
    ledger_of,
    logs_of,
    member_of,
    move,
    new_plan,
    refusal,
    transactions_of,
    wallet_of,
)
from tests.support.callers import created

pytestmark = pytest.mark.usefixtures("mid_month")


def standing(tenant, user):
    budget = budget_of(tenant, user)
    return budget["source"], budget["max_usd"], budget["used_usd"]


def test_the_wallet_counts_cost_and_the_budget_price_and_a_past_call_keeps_its_price(
    tenant, provider
):
    model, plan = cent_model(provider, tenant, fund=10), new_plan(tenant, 1, markup_percent=30)
    user = member_of(tenant, plan)

    first = user.chat(model, max_tokens=10)
    change_plan(tenant, plan, markup_percent=12.5)
    created(user.chat(model, max_tokens=10))

    rows = [(row["estimated_cost_usd"], row["price_usd"]) for row in logs_of(tenant)]
    assert rows == [("0.100000", "0.112500"), ("0.100000", "0.130000")]
    assert [row["change_usd"] for row in ledger_of(tenant, user)] == [-0.1125, -0.13, 1]
    assert [row["change_usd"] for row in transactions_of(tenant)] == [-0.1, -0.1, 10]
    assert (wallet_of(tenant)["balance"], budget_of(tenant, user)["used_usd"]) == (9.8, 0.2425)
    assert (first.headers["tollgate-cost-usd"], first.json()["usage"]["cost"]) == ("0.130000", 0.13)
    assert created(user.http.get("/v1/me/budget"))["used_usd"] == 0.2425
    assert_books_balance(tenant, user)


def test_the_cap_holds_the_price_and_a_refusal_names_only_that(tenant, provider):
    model = cent_model(provider, tenant)
    user = member_of(tenant, new_plan(tenant, 1, markup_percent=100))

    refused = user.chat(model, max_tokens=51)

    assert refusal(refused) == (402, "budget_exhausted")
    assert "$1.02" in refused.text and "0.51" not in refused.text
    created(user.chat(model, max_tokens=50))
    assert budget_of(tenant, user)["remaining_usd"] == 0


def test_a_changed_plan_binds_the_next_call_and_writes_no_budget(stack, tenant, provider):
    model, plan = cent_model(provider, tenant), new_plan(tenant, 0.1)
    user = member_of(tenant, plan)
    created(user.chat(model, max_tokens=8))

    with stack.aws_calls() as calls:
        change_plan(tenant, plan, budget={"max_usd": 0.09})

    assert not [call for call in calls if "#budget" in str(call.params)]
    assert refusal(user.chat(model, max_tokens=2)) == (402, "budget_exhausted")
    change_plan(tenant, plan, budget={"max_usd": 0.2})
    created(user.chat(model, max_tokens=12))
    assert standing(tenant, user) == ("plan", 0.2, 0.2)
    assert_books_balance(tenant, user)


def test_moving_between_plans_keeps_the_periods_spend(tenant, provider):
    model, small = cent_model(provider, tenant), new_plan(tenant, 0.1)
    daily, boundless = new_plan(tenant, 1, "daily"), new_plan(tenant, None)
    user = member_of(tenant, small)
    created(user.chat(model, max_tokens=10))

    move(tenant, user, daily)
    assert standing(tenant, user) == ("plan", 1, 0.1)
    move(tenant, user, boundless)
    assert refusal(tenant.http.get(f"{user.path}/budget")) == (404, "not_found")
    created(user.chat(model, max_tokens=200))
    move(tenant, user, small)
    assert refusal(user.chat(model, max_tokens=1)) == (402, "budget_exhausted")


def test_their_own_budget_overrides_the_plans_and_neither_change_forgets_the_spend(
    tenant, provider
):
    model, plan = cent_model(provider, tenant), new_plan(tenant, 0.1)
    user = member_of(tenant, plan)
    path = f"{user.path}/budget"
    assert standing(tenant, user) == ("plan", 0.1, 0)
    assert refusal(tenant.http.delete(path)) == (409, "conflict")
    created(user.chat(model, max_tokens=5))

    created(tenant.http.post(path, json={"max_usd": "5.00", "period": "monthly"}))
    change_plan(tenant, plan, budget={"max_usd": 0.2})
    created(user.chat(model, max_tokens=100))
    assert standing(tenant, user) == ("own", 5, 1.05)

    assert tenant.http.delete(path).status_code == 204
    assert standing(tenant, user) == ("plan", 0.2, 1.05)
    assert refusal(user.chat(model, max_tokens=1)) == (402, "budget_exhausted")
    created(tenant.http.patch(path, json={"max_usd": 0.2}))
    assert standing(tenant, user) == ("own", 0.2, 1.05)
    assert_books_balance(tenant, user)


def test_a_top_up_of_a_plans_budget_lasts_for_the_period(tenant, mid_month):
    plan = new_plan(tenant, 1)
    user = member_of(tenant, plan)

    created(tenant.http.post(f"{user.path}/budget/topup", json={"amount_usd": 0.5}))
    change_plan(tenant, plan, budget={"max_usd": 2})

    assert standing(tenant, user) == ("plan", 2.5, 0)
    mid_month.move_to(datetime(2032, 6, 1, tzinfo=UTC))
    assert standing(tenant, user) == ("plan", 2, 0)


@pytest.mark.parametrize(
    ("terms", "limit"), [({}, {"max_tokens": 10}), ({"rate_limits": {"rpm_limit": 99}}, {})]
)
def test_a_members_warm_call_reads_nothing_from_the_table(stack, tenant, model, terms, limit):
    user = member_of(tenant, new_plan(tenant, 5, markup_percent=20, **terms))
    for _ in range(2):
        created(user.chat(model, **limit))
    with stack.aws_calls() as calls:
        created(user.chat(model, **limit))
    assert calls and not [call for call in calls if call.is_read]
