"""Calls that run at once on one budget or one wallet."""

import pytest

from tests.metering.billing.books import budget_of, refusal, user_with_budget, wallet_of
from tests.metering.pricing.samples import asking, audio_part
from tests.metering.pricing.steps import side_by_side, sonnet, statuses, until_waiting
from tests.support.callers import Caller
from tests.support.provider import chat
from tollgate.metering.pricing import turns

# At $15 a million, such a call holds $0.96 and a little.
LONG = {"max_tokens": 64_000}


@pytest.mark.parametrize(("usd", "calls"), [(1, 12), (0.10, 2)])
def test_calls_without_a_limit_leave_room_for_each_other(provider, tenant, usd, calls):
    model, user = sonnet(provider, tenant), user_with_budget(tenant, usd)

    with side_by_side(provider) as (start, gate):
        started = [start(user.chat, model) for _ in range(calls)]
        gate.wait_until_reached(calls)
        assert budget_of(tenant, user)["held_usd"] <= usd

    assert statuses(started) == [200] * calls
    assert min(sent.json["max_tokens"] for sent in provider.requests) > 3_000


def test_calls_that_are_short_only_of_held_money_are_served_in_turn(provider, tenant):
    opus = {"input_usd_per_mtok": 5, "output_usd_per_mtok": 25}
    model, user = sonnet(provider, tenant, opus), user_with_budget(tenant, 5)

    with side_by_side(provider) as (start, gate):
        started = [start(user.chat, model, "x" * 40_000, **LONG) for _ in range(6)]
        gate.wait_until_reached(2)
        until_waiting(tenant, 4)

    assert statuses(started) == [200] * 6
    assert {sent.json["max_tokens"] for sent in provider.requests} == {64_000}


def test_the_line_keeps_its_order_and_is_bounded(provider, tenant, monkeypatch):
    monkeypatch.setattr(turns, "MOST_WAITING_FOR_A_CALLER", 3)
    model, user = sonnet(provider, tenant), user_with_budget(tenant, 1)

    with side_by_side(provider) as (start, gate):
        started = [start(user.chat, model, "0", **LONG)]
        gate.wait_until_reached()
        for place in (1, 2, 3):
            started.append(start(user.chat, model, str(place), **LONG))
            until_waiting(tenant, place)
        turned_away = user.chat(model, **LONG)

    assert refusal(turned_away) == (429, "budget_busy")
    assert statuses(started) == [200] * 4
    assert [sent.json["messages"][0]["content"] for sent in provider.requests] == list("0123")
    until_waiting(tenant, 0)


def test_a_wait_ends(provider, tenant, monkeypatch):
    monkeypatch.setattr(turns, "WAIT_SECONDS", 0.05)
    model, user = sonnet(provider, tenant), user_with_budget(tenant, 1)

    with side_by_side(provider) as (start, gate):
        start(user.chat, model, **LONG)
        gate.wait_until_reached()
        late = user.chat(model, **LONG)

    assert (refusal(late), late.headers["retry-after"]) == ((429, "budget_busy"), "1")


def test_one_call_cannot_take_a_wallet(provider, tenant):
    model = sonnet(provider, tenant, fund=30)

    greedy = tenant.new_end_user().chat(model, n=128, max_tokens=15_624)

    assert refusal(greedy) == (402, "wallet_insufficient")
    assert tenant.new_end_user().chat(model, n=2, max_tokens=15_624).status_code == 200


def test_many_calls_of_one_caller_cannot_take_it_either(provider, tenant):
    model, greedy = sonnet(provider, tenant, fund=8), tenant.new_end_user()

    with side_by_side(provider) as (start, gate):
        started = [start(greedy.chat, model, **LONG) for _ in range(9)]
        gate.wait_until_reached(6)
        until_waiting(tenant, 3)
        provider.enqueue(chat())
        other = tenant.new_end_user().chat(model, **LONG)

    assert other.status_code == 200
    assert statuses(started) == [200] * 9
    assert wallet_of(tenant)["held"] == 0


def test_public_calls_with_a_little_audio_hold_little(stack, provider, tenant):
    model = sonnet(provider, tenant, fund=7)
    agent = tenant.new_agent(model)
    visitor = Caller(stack, tenant.new_key(type="public", agent_ids=[agent]).key)

    with side_by_side(provider) as (start, gate):
        started = [
            start(visitor.chat, agent, messages=asking(audio_part(b"abc"))) for _ in range(2)
        ]
        gate.wait_until_reached(2)
        assert wallet_of(tenant)["held"] < 0.5

    assert statuses(started) == [200, 200]
