"""What was spent on a plan without a budget, or on earlier days, counts in a later plan's."""

from datetime import UTC, datetime

import pytest

from tests.metering.billing.books import (
    budget_of,
    cent_model,
    change_plan,
    ledger_of,
    member_of,
    move,
    new_plan,
    refusal,
)
from tests.support.callers import created
from tollgate.infra.storage.store import Store
from tollgate_cli.verify.money import check_budget

pytestmark = pytest.mark.usefixtures("mid_month")

EXHAUSTED = (402, "budget_exhausted")


@pytest.fixture
def spend(tenant, provider):
    model = cent_model(provider, tenant)
    return lambda user, cents: user.chat(model, max_tokens=cents)


def used(tenant, user):
    """By the list, which writes nothing, and then by the budget and its ledger."""
    (listed,) = created(tenant.http.get(f"{tenant.path}/end-users"))["data"]
    assert listed["used_usd"] == budget_of(tenant, user)["used_usd"]
    assert check_budget(Store(tenant.id), user.id) == []
    return listed["used_usd"]


def test_a_move_to_a_capped_plan_keeps_the_prices_of_the_period(tenant, spend):
    user = member_of(tenant, new_plan(tenant, None, markup_percent=50))
    created(spend(user, 40))
    for route in ("budget", "budget/transactions"):
        assert refusal(tenant.http.get(f"{user.path}/{route}")) == (404, "not_found")

    move(tenant, user, new_plan(tenant, 1))

    assert used(tenant, user) == 0.6
    assert refusal(spend(user, 41)) == EXHAUSTED
    created(spend(user, 40))
    rows = [(row["type"], row["change_usd"]) for row in ledger_of(tenant, user)]
    assert rows == [("debit", -0.4), ("adjustment", -0.6), ("opening", 1)]


def test_a_plan_that_gains_a_budget_counts_only_the_present_period(tenant, spend, mid_month):
    plan = new_plan(tenant, None)
    user = member_of(tenant, plan)
    for month, day, cents in [(5, 31, 7), (6, 1, 20), (6, 3, 30), (6, 9, 60)]:
        mid_month.move_to(datetime(2032, month, day, 12, tzinfo=UTC))
        created(spend(user, cents))

    change_plan(tenant, plan, budget={"max_usd": 1})

    assert refusal(spend(user, 1)) == EXHAUSTED
    assert used(tenant, user) == 1.1


def test_each_call_counts_once_however_often_the_member_moves(tenant, spend, mid_month):
    capped, boundless = new_plan(tenant, 5), new_plan(tenant, None)
    user = member_of(tenant, capped)
    created(tenant.http.post(f"{user.path}/budget/debit", json={"amount_usd": 1}))
    for day, plan in [
        (14, capped),
        (14, boundless),
        (14, capped),
        (15, boundless),
        (17, boundless),
    ]:
        if day > 14:
            mid_month.move_to(datetime(2032, 5, day, 12, tzinfo=UTC))
        move(tenant, user, plan)
        created(spend(user, 10))

    move(tenant, user, capped)

    assert used(tenant, user) == 1.5


def test_a_move_from_a_daily_plan_to_a_monthly_one_counts_the_whole_month(tenant, spend, mid_month):
    user = member_of(tenant, new_plan(tenant, 0.5, "daily"))
    for month, day, cents in [(5, 31, 7), (6, 1, 20), (6, 3, 30), (6, 9, 40)]:
        mid_month.move_to(datetime(2032, month, day, 12, tzinfo=UTC))
        created(spend(user, cents))
    created(tenant.http.post(f"{user.path}/budget/debit", json={"amount_usd": 0.05}))
    mid_month.move_to(datetime(2032, 6, 10, 12, tzinfo=UTC))

    move(tenant, user, new_plan(tenant, 1))

    assert used(tenant, user) == 0.95
    assert refusal(spend(user, 6)) == EXHAUSTED
    created(spend(user, 5))


def test_each_day_counts_once_however_often_the_period_changes(tenant, spend, mid_month):
    daily, monthly = new_plan(tenant, 5, "daily"), new_plan(tenant, 5)
    boundless = new_plan(tenant, None)
    user = member_of(tenant, daily)
    history = {
        14: [daily],
        15: [monthly, daily, monthly, daily],
        16: [daily, boundless],
        18: [monthly, daily],
        19: [daily],
    }
    for day, plans in history.items():
        mid_month.move_to(datetime(2032, 5, day, 13, tzinfo=UTC))
        for plan in plans:
            move(tenant, user, plan)
            created(spend(user, 10))

    move(tenant, user, monthly)

    assert used(tenant, user) == 1


def test_a_first_budget_of_their_own_and_a_first_plan_start_clear(tenant, spend):
    member, stranger = member_of(tenant, new_plan(tenant, None)), tenant.new_end_user()
    for user in (member, stranger):
        created(spend(user, 10))

    created(tenant.http.post(f"{member.path}/budget", json={"max_usd": 1}))
    move(tenant, stranger, new_plan(tenant, 1))

    for user in (member, stranger):
        assert budget_of(tenant, user)["remaining_usd"] == 1
        assert [row["type"] for row in ledger_of(tenant, user)] == ["opening"]


def test_only_the_first_uncapped_call_touches_the_budget(stack, tenant, spend):
    user = member_of(tenant, new_plan(tenant, None))
    created(spend(user, 1))

    with stack.aws_calls() as calls:
        created(spend(user, 1))

    assert calls and not [call for call in calls if "#budget#" in str(call.params)]
