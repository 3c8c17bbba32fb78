"""Whatever fails, and wherever, the books balance."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import chain, product
from types import SimpleNamespace

import pytest
import time_machine
from botocore.exceptions import ClientError

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    cent_model,
    hold_a_cent,
    logs_of,
    refusal,
    spend_the_cent,
    stored_holds,
    transactions_of,
    user_with_budget,
    wallet_of,
)
from tests.metering.billing.sabotage import (
    CROWDED_WAVES,
    FAULTS,
    KILLS,
    WAVES,
    WRITES,
    Saboteur,
    name_of,
)
from tests.support.callers import created
from tests.support.provider import Gate, chat, usage
from tollgate.infra.storage import dynamodb, writes
from tollgate.metering.billing.budgets import CROWD
from tollgate.metering.pricing import turns

PAST_EVERY_DEADLINE = timedelta(minutes=16)


def resolve_holds(stack):
    stack.invoke("background.resolve_holds", {})


def tally_with_repeats(stack, monkeypatch, rng):
    """Deliver each batch of the stream, and then parts of it again."""
    functions = stack.local.gateway.functions
    invoke, repeated = functions.invoke, []

    def stutter(spec, payload):
        if spec.handler.startswith("background.tally"):
            records = json.loads(payload)["Records"]
            for part in (records[: len(records) // 2], records, rng.sample(records, 5)):
                invoke(spec, json.dumps({"Records": part}).encode())
                repeated.extend(part)
        return invoke(spec, payload)

    with monkeypatch.context() as patch:
        patch.setattr(functions, "invoke", stutter)
        stack.run_background()
    assert repeated


def is_charged(fault, write):
    """Once its row is stored, a call pays. Killed before that, it is free."""
    return "charge" in write or (write, fault) == ("rows", "killed after") or fault not in KILLS


@pytest.mark.slow
@pytest.mark.backend("dynamodb-local")
@pytest.mark.parametrize("crowd", [0, CROWD + 4], ids=["alone", "in a crowd"])
def test_a_function_killed_at_each_write_is_charged_once_or_not_at_all(stack, provider, crowd):
    cases = []
    waves = CROWDED_WAVES if crowd else WAVES
    for fault, write in product(KILLS, chain(*waves)):
        tenant = stack.new_tenant()
        model, user = cent_model(provider, tenant), user_with_budget(tenant, 1)
        others = [hold_a_cent(tenant, user) for _ in range(crowd)]
        saboteur = Saboteur(fault, write, waves=waves)

        saboteur.call(stack, user, model, max_tokens=7)

        assert saboteur.has_struck
        # These sweep the dead call's mark or receipt off the budget, where that is allowed.
        for hold in others:
            spend_the_cent(hold)
        cases.append((tenant, user, crowd + 7 * is_charged(fault, write)))

    with time_machine.travel(datetime.now(UTC) + PAST_EVERY_DEADLINE):
        for _ in range(2):
            resolve_holds(stack)
        for tenant, user, cents in cases:
            assert budget_of(tenant, user)["used_usd"] == cents / 100
            assert wallet_of(tenant)["held"] == 0
            assert assert_books_balance(tenant, user) == cents * 10**7


def test_a_call_that_died_after_its_row_is_charged_by_the_resolver(stack, tenant, provider):
    model, user = cent_model(provider, tenant, fund=1), user_with_budget(tenant, 1)

    Saboteur("killed after", "rows").call(stack, user, model, max_tokens=7)

    assert [row["balance_after"] for row in transactions_of(tenant)] == [1]
    with time_machine.travel(datetime.now(UTC) + PAST_EVERY_DEADLINE):
        resolve_holds(stack)
    assert not stored_holds(tenant)
    assert assert_books_balance(tenant, user) == 70_000_000


@pytest.mark.parametrize(
    ("write", "crowd"), [("wallet hold", 0), ("budget hold", 0), ("budget charge", CROWD + 4)]
)
def test_a_write_that_timed_out_and_lands_much_later_charges_nothing_more(
    stack, tenant, provider, monkeypatch, write, crowd
):
    model, user, late = cent_model(provider, tenant), user_with_budget(tenant, 1), []
    others = [hold_a_cent(tenant, user) for _ in range(crowd)]

    with monkeypatch.context() as patch:
        patch.setattr(writes, "settings", lambda: SimpleNamespace(dynamodb_timeout_ms=0))
        with stack.intercept(lambda call: name_of(call) == write and late.append(call.params)):
            created(user.chat(model, max_tokens=7))
    for hold in others:
        spend_the_cent(hold)
    with suppress(ClientError):
        dynamodb.call("UpdateItem", *late)

    with time_machine.travel(datetime.now(UTC) + PAST_EVERY_DEADLINE):
        assert assert_books_balance(tenant, user) == (crowd + 7) * 10**7
    assert len(logs_of(tenant)) == crowd + 1


def test_the_books_balance_after_seeded_faults(stack, tenant, provider, monkeypatch):
    rng = random.Random(2031)
    prices = {"input_usd_per_mtok": 0.137, "output_usd_per_mtok": 7.919}
    model = provider.serve(tenant, prices=prices, fund=3.3)
    script = [
        (fault, write, rng.randint(1, 2))
        for fault, write in product(FAULTS, WRITES)
        if "watch" not in write and (fault, write) != ("conflict", "rows")
    ]
    script += product(["refused"], ("budget hold", "rows", "wallet charge"), [9])
    rng.shuffle(script)
    stack.skip_background()

    def reply(meanwhile=None):
        """Script the provider's next answer, and give its cost in nano-dollars."""
        prompt, completion = rng.randint(1, 99), rng.randint(1, 500)

        def answer(request):
            if meanwhile:
                meanwhile()
            return chat(usage=usage(prompt, completion))

        provider.always(answer)
        return prompt * 137 + completion * 7919

    with time_machine.travel(datetime(2031, 6, 30, 23, 55, tzinfo=UTC)) as clock:
        users = [user_with_budget(tenant, 0.5, period=period) for period in ("daily", "monthly")]

        def pass_midnight():
            clock.shift(300)
            assert {budget_of(tenant, user)["used_usd"] for user in users} == {0}

        upsets = {5: stack.cache.flushall, 9: stack.stop_cache, 13: stack.start_cache}
        upsets[17] = pass_midnight
        owed = 0
        for index, (fault, write, times) in enumerate(script):
            if index in upsets:
                owed += reply(meanwhile=upsets[index])
                created(rng.choice(users).chat(model, max_tokens=500))
            cost, reached, saboteur = reply(), len(provider.requests), Saboteur(fault, write, times)
            caller, stream = rng.choice(users), rng.random() < 0.5

            status = saboteur.call(stack, caller, model, max_tokens=500, stream=stream)

            was_served = len(provider.requests) > reached
            assert saboteur.has_struck
            assert fault in KILLS or status == (200 if was_served else 503)
            owed += cost if was_served and is_charged(fault, write) else 0

        assert stored_holds(tenant)
        clock.shift(PAST_EVERY_DEADLINE)
        resolve_holds(stack)
        tally_with_repeats(stack, monkeypatch, rng)
        # The resolver finds a call by its mark on the wallet. Others end when they are seen.
        for user in users:
            budget_of(tenant, user)

        assert not stored_holds(tenant)
        assert assert_books_balance(tenant, *users) == owed


def test_a_killed_process_holds_money_only_until_its_deadline(stack, tenant, provider, monkeypatch):
    monkeypatch.setattr(turns, "WAIT_SECONDS", 0)
    model, user, gate = cent_model(provider, tenant), user_with_budget(tenant, 1), Gate()
    (instance,) = stack.start_instances(1)
    provider.enqueue(chat(gate, "Hi"))
    body = {"model": model.slug, "messages": [{"role": "user", "content": "Hello"}]}
    with ThreadPoolExecutor() as pool:
        pool.submit(
            stack.client(user.key, instance.base_url).post, "/v1/chat/completions", json=body
        )
        gate.wait_until_reached()
        instance.kill()

    resolve_holds(stack)
    assert refusal(user.chat(model)) == (429, "budget_busy")
    with time_machine.travel(datetime.now(UTC) + PAST_EVERY_DEADLINE), stack.logs() as text:
        resolve_holds(stack)

    assert "StuckHolds" in text.getvalue()
    (row,) = logs_of(tenant)
    assert (row["status"], row["billing_status"]) == ("abandoned", "not_billed")
    audit = created(tenant.http.get(f"{tenant.path}/audit-logs", params={"status": 504}))["data"]
    assert [each["request_id"] for each in audit] == [row["request_id"]]
    created(user.chat(model, max_tokens=100))


def test_a_call_that_outlives_its_hold_still_pays(stack, tenant, provider):
    model, user = cent_model(provider, tenant), user_with_budget(tenant, 1)

    def answer_late(request):
        with time_machine.travel(datetime.now(UTC) + PAST_EVERY_DEADLINE):
            resolve_holds(stack)
        return chat(usage=usage(10, 7))

    provider.enqueue(answer_late)
    created(user.chat(model, max_tokens=10))

    assert sorted(row["status"] for row in logs_of(tenant)) == ["abandoned", "success"]
    assert assert_books_balance(tenant, user) == 70_000_000


def test_a_slow_call_that_died_after_its_row_is_found_and_charged(stack, tenant, provider):
    model, user = cent_model(provider, tenant), user_with_budget(tenant, 1)
    with time_machine.travel(datetime(2031, 2, 3, tzinfo=UTC)) as clock:
        provider.enqueue(lambda _: clock.shift(200) or chat(usage=usage(10, 7)))
        Saboteur("killed after", "rows").call(stack, user, model, max_tokens=10)
        clock.shift(PAST_EVERY_DEADLINE)

        assert assert_books_balance(tenant, user) == 70_000_000
        assert [row["status"] for row in logs_of(tenant)] == ["success"]


def test_a_brief_outage_at_the_end_of_a_call_does_not_make_it_free(stack, tenant, provider):
    model, refused = cent_model(provider, tenant), []

    def fail_for_a_while(call):
        if provider.requests and len(refused) < 6 and call.operation != "GetItem":
            refused.append(call)
            call.fail()

    with stack.intercept(fail_for_a_while):
        created(tenant.chat(model, max_tokens=7))
    resolve_holds(stack)

    assert len(refused) == 6
    assert assert_books_balance(tenant) == 70_000_000
