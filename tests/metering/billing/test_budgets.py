from datetime import UTC, datetime

import pytest
import time_machine

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    cent_model,
    ledger_of,
    logs_of,
    refusal,
    stored_holds,
    user_with_budget,
    wallet_of,
)
from tests.support.callers import created
from tests.support.provider import chat, usage


def at(*moment):
    return time_machine.travel(datetime(*moment, tzinfo=UTC))


def story(ledger):
    fields = ("type", "amount_usd", "max_usd_after", "used_usd_after")
    return [tuple(row[name] for name in fields) for row in reversed(ledger)]


@pytest.mark.backend("moto")
def test_every_change_is_in_the_ledger(tenant):
    user = user_with_budget(tenant, 5, low_balance_threshold=1)
    path = f"{user.path}/budget"

    created(tenant.http.post(f"{path}/topup", json={"amount_usd": 2.5, "reason": "Bonus"}))
    created(tenant.http.post(f"{path}/debit", json={"amount_usd": 0.1}))
    changes = {"max_usd": 7, "is_suspended": True, "low_balance_threshold": None}
    budget = created(tenant.http.patch(path, json=changes))

    assert (budget["max_usd"], budget["used_usd"], budget["remaining_usd"]) == (7, 0.1, 6.9)
    assert (budget["period"], budget["low_balance_threshold"]) == ("one_time", None)
    own = created(user.http.get("/v1/me/budget"))
    assert own["is_suspended"] and own.items() <= budget.items()

    assert tenant.http.delete(path).status_code == 204
    assert refusal(tenant.http.get(path)) == (404, "not_found")
    assert refusal(user.http.get("/v1/me/budget")) == (404, "not_found")
    ledger = ledger_of(tenant, user, limit=4)
    assert story(ledger) == [
        ("opening", 5, 5, 0),
        ("top_up", 2.5, 7.5, 0),
        ("debit", 0.1, 7.5, 0.1),
        ("adjustment", -0.5, 7, 0.1),
        ("suspension", 0, 7, 0.1),
        ("closing", 6.9, 0, 0),
    ]
    assert ledger[-2]["reason"] == "Bonus"


def test_mistakes_are_refused_by_name(tenant):
    path = f"{tenant.new_end_user().path}/budget"
    mistakes = [
        ({"max_usd": 0}, "max_usd"),
        ({"maxusd": 1}, "maxusd"),
        ({"max_usd": 1, "period": "1mo"}, "period"),
        ({"max_usd": 1, "period": "daily", "auto_replenish": True}, "replenish_amount"),
        ({"max_usd": 1, "auto_replenish": True, "replenish_amount": 1}, "period"),
    ]
    for body, param in mistakes:
        response = tenant.http.post(path, json=body)
        assert (response.status_code, response.json()["error"]["param"]) == (422, param)
    assert refusal(tenant.http.get(f"{path}/transactions")) == (404, "not_found")

    budget = created(tenant.http.post(path, json={"max_usd": 1}))
    assert refusal(tenant.http.post(path, json={"max_usd": 2})) == (409, "conflict")
    assert tenant.http.patch(path, json={"auto_replenish": True}).status_code == 422
    overdraft = tenant.http.post(f"{path}/debit", json={"amount_usd": 1.01})
    assert refusal(overdraft) == (402, "budget_exhausted")
    assert created(tenant.http.get(path)) == budget


def test_another_platforms_end_user_is_not_found(tenant, other_tenant):
    user = user_with_budget(tenant, 1)
    path = f"{other_tenant.path}/end-users/{user.id}/budget"

    replies = [
        other_tenant.http.post(path, json={"max_usd": 9}),
        other_tenant.http.get(path),
        other_tenant.http.patch(path, json={"max_usd": 9}),
        other_tenant.http.post(f"{path}/topup", json={"amount_usd": 1}),
        other_tenant.http.post(f"{path}/debit", json={"amount_usd": 1}),
        other_tenant.http.get(f"{path}/transactions"),
        other_tenant.http.delete(path),
    ]

    assert {refusal(reply) for reply in replies} == {(404, "not_found")}
    own = user.http.post(f"{user.path}/budget/topup", json={"amount_usd": 1})
    assert refusal(own) == refusal(tenant.http.get("/v1/me/budget")) == (403, "wrong_key_type")
    assert budget_of(tenant, user)["remaining_usd"] == 1


def test_an_idempotency_key_applies_a_change_once(tenant):
    user = user_with_budget(tenant, 1)
    path = f"{user.path}/budget"

    def send(method, action, key, **body):
        return tenant.http.request(
            method, path + action, json=body, headers={"Idempotency-Key": key}
        )

    # The repeat succeeds although nothing is left to debit.
    debits = [created(send("POST", "/debit", "a", amount_usd=1)) for _ in range(2)]
    assert debits[0] == debits[1]
    assert refusal(send("POST", "/topup", "a", amount_usd=1)) == (409, "idempotency_key_reused")

    created(send("PATCH", "", "b", max_usd=3))
    created(send("POST", "/topup", "c", amount_usd=1))
    created(send("PATCH", "", "b", max_usd=3))
    assert created(send("POST", "/topup", "c", amount_usd=1))["max_usd"] == 4
    assert len(ledger_of(tenant, user)) == 4


def test_a_tiny_budget_is_kept_and_enforced(tenant, provider, model):
    user = user_with_budget(tenant, 0.0005)

    assert budget_of(tenant, user)["max_usd"] == 0.0005
    assert refusal(user.chat(model, max_tokens=1000)) == (402, "budget_exhausted")
    assert not provider.requests


def test_a_change_binds_the_very_next_call(tenant, provider):
    model, user = cent_model(provider, tenant), tenant.new_end_user()
    path = f"{user.path}/budget"

    def call():
        return refusal(user.chat(model, max_tokens=2))

    assert call() == (200, None)
    created(tenant.http.post(path, json={"max_usd": 0.01}))
    assert call() == (402, "budget_exhausted")
    created(tenant.http.post(f"{path}/topup", json={"amount_usd": 0.03}))
    assert call() == (200, None)
    created(tenant.http.patch(path, json={"is_suspended": True}))
    assert call() == (402, "budget_suspended")
    created(tenant.http.patch(path, json={"is_suspended": False}))
    assert [call(), call()] == [(200, None), (402, "budget_exhausted")]
    tenant.http.delete(path)
    assert call() == (200, None)


def test_a_new_day_needs_no_job(tenant, provider):
    model = cent_model(provider, tenant)
    with at(2031, 3, 4, 23, 59):
        user = user_with_budget(tenant, 1, period="daily")
        created(user.chat(model, max_tokens=100))
        assert refusal(user.chat(model, max_tokens=1)) == (402, "budget_exhausted")
    with at(2031, 3, 5, 0, 1):
        created(user.chat(model, max_tokens=30))

        assert budget_of(tenant, user)["period_start"] == "2031-03-05T00:00:00Z"
        assert story(ledger_of(tenant, user)) == [
            ("opening", 1, 1, 0),
            ("debit", 1, 1, 1),
            ("reset", 1, 1, 0),
            ("debit", 0.3, 1, 0.3),
        ]


def test_calendar_months_turn_and_replenish(tenant):
    with at(2031, 1, 31, 12):
        user = user_with_budget(
            tenant, 9, period="monthly", auto_replenish=True, replenish_amount=2
        )
        once = user_with_budget(tenant, 1)
        created(tenant.http.post(f"{once.path}/budget/debit", json={"amount_usd": 1}))
    seen = []
    for day in [(1, 31, 23), (2, 1), (2, 28, 23), (3, 1)]:
        with at(2031, *day):
            budget = budget_of(tenant, user)
            seen.append((budget["period_start"][:10], budget["remaining_usd"]))
            tenant.http.post(f"{user.path}/budget/debit", json={"amount_usd": seen[-1][1]})
            assert budget_of(tenant, once)["remaining_usd"] == 0

    assert seen == [("2031-01-01", 9), ("2031-02-01", 2), ("2031-02-01", 0), ("2031-03-01", 2)]


def during_the_call(provider, action, output_tokens):
    def answer(request):
        action()
        return chat(usage=usage(10, output_tokens))

    provider.enqueue(answer)


def test_a_call_counts_in_the_period_that_admitted_it(tenant, provider):
    model = cent_model(provider, tenant)
    with at(2031, 3, 4, 23, 55) as clock:
        user = user_with_budget(tenant, 1, period="daily")

        def spend_the_new_day():
            clock.shift(300)
            created(user.chat(model, max_tokens=100))

        during_the_call(provider, spend_the_new_day, 80)
        created(user.chat(model, max_tokens=90))

        late = ledger_of(tenant, user)[0]
        assert (late["amount_usd"], late["period_start"]) == (0.8, "2031-03-04T00:00:00Z")
        assert budget_of(tenant, user)["used_usd"] == 1
        assert assert_books_balance(tenant, user) == 1_800_000_000


def test_a_call_under_a_replaced_budget_is_in_the_ledger_and_leaves_the_new_one_alone(
    tenant, provider
):
    model, user = cent_model(provider, tenant, fund=1), user_with_budget(tenant, 1)

    def replace():
        tenant.http.delete(f"{user.path}/budget")
        created(tenant.http.post(f"{user.path}/budget", json={"max_usd": 2}))

    during_the_call(provider, replace, 5)
    created(user.chat(model, max_tokens=10))

    budget = budget_of(tenant, user)
    assert (budget["remaining_usd"], budget["held_usd"]) == (2, 0)
    assert wallet_of(tenant)["balance"] == 0.95
    assert story(ledger_of(tenant, user)) == [
        ("opening", 1, 1, 0),
        ("closing", 1, 0, 0),
        ("opening", 2, 2, 0),
        ("debit", 0.05, 2, 0),
    ]


@pytest.mark.parametrize("owner", ["end user", "platform"])
def test_a_call_brings_back_nothing_that_was_erased_meanwhile(stack, tenant, provider, owner):
    model, user = cent_model(provider, tenant), user_with_budget(tenant, 1)
    stack.skip_background()

    def erase():
        tenant.http.delete(user.path if owner == "end user" else tenant.path)
        stack.background.drain()

    during_the_call(provider, erase, 5)
    created(user.chat(model, max_tokens=10))

    partitions = {item["pk"]["S"] for item in stack.table_items(tenant.id)}
    own = {name.split("#")[1] for name in partitions if name.startswith(tenant.id)}
    assert not own & {"budget", "budget_ledger"}
    assert not stored_holds(tenant)
    if owner == "platform":
        assert not own & {"wallet", "wallet_ledger", "calls", "requests"}
    else:
        assert logs_of(tenant, end_user_id=user.id)[0]["estimated_cost_usd"] == "0.050000"


def test_events_reach_those_who_asked(stack, tenant, provider, new_provider, allow_private_urls):
    model, everything, some = cent_model(provider, tenant), new_provider(), new_provider()
    usual = ["budget.topped_up", "budget.low_balance", "budget.suspended", "budget.unsuspended"]
    for receiver, events in [(everything, [*usual, "budget.debited"]), (some, usual)]:
        body = {"url": receiver.url, "events": events}
        created(tenant.http.post(f"{tenant.path}/webhooks", json=body))
    stack.skip_background()
    user = user_with_budget(tenant, 1, low_balance_threshold=0.5)
    path = f"{user.path}/budget"

    for cents in (40, 20, 10):
        created(user.chat(model, max_tokens=cents))
    tenant.http.post(f"{path}/topup", json={"amount_usd": 1})
    tenant.http.post(f"{path}/debit", json={"amount_usd": 1.25, "reason": "Chargeback"})
    for suspend in (True, True, False):
        tenant.http.patch(path, json={"is_suspended": suspend})
    stack.run_background()

    events = sorted((request.json for request in some.requests), key=lambda e: e["event_id"])
    assert [(event["event_type"], event["data"]["remaining_usd_after"]) for event in events] == [
        ("budget.low_balance", 0.4),
        ("budget.topped_up", 1.3),
        ("budget.low_balance", 0.05),
        ("budget.suspended", 0.05),
        ("budget.unsuspended", 0.05),
    ]
    chargeback = ledger_of(tenant, user)[2]
    assert events[2]["data"] == {
        "platform_id": tenant.id,
        "end_user_id": user.id,
        "budget_id": chargeback["budget_id"],
        "transaction_id": chargeback["id"],
        "type": "debit",
        "amount_usd": 1.25,
        "max_usd_after": 2,
        "used_usd_after": 1.95,
        "remaining_usd_after": 0.05,
        "reason": "Chargeback",
        "metadata": {},
    }
    assert len(everything.requests) == len(events) + 4
