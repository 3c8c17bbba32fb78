"""Whatever fails, and wherever, the books balance."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import product

import httpx
import time_machine

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    cent_model,
    logs_of,
    refusal,
    stored_holds,
    user_with_budget,
)
from tests.support.callers import created
from tests.support.provider import Gate, chat, usage
from tollgate.infra import aws

PAST_EVERY_DEADLINE = timedelta(minutes=16)
FAULTS = ("killed before", "killed after", "refused", "applied but failed", "resent", "conflict")


class Saboteur:
    """Spoils the chat function's `step`-th transaction, and the next `times - 1`."""

    def __init__(self, fault, step, times=1):
        self.fault, self.steps = fault, range(step, step + times)
        self.has_struck = self._is_dead = self._is_resending = False
        self._step = -1

    def before(self, call):
        if not self._concerns(call):
            return
        self._step += call.operation == "TransactWriteItems"
        if self._strikes(call, "killed before") or self._is_dead:
            self._die()
        if self._strikes(call, "refused"):
            call.fail()
        if self._strikes(call, "conflict"):
            reasons = [{"Code": "TransactionConflict"}] * len(call.params["TransactItems"])
            call.fail("TransactionCanceledException", CancellationReasons=reasons)
        if self._strikes(call, "resent"):
            self._send_a_twin(call)

    def after(self, call):
        if self._concerns(call) and self._strikes(call, "killed after"):
            self._die()
        if self._concerns(call) and self._strikes(call, "applied but failed"):
            call.fail()

    def _concerns(self, call):
        is_chat = call.function and call.function.handler.startswith("inference.")
        return is_chat and not self._is_resending

    def _strikes(self, call, fault):
        is_due = call.operation == "TransactWriteItems" and self._step in self.steps
        self.has_struck |= is_due and fault == self.fault
        return is_due and fault == self.fault

    def _die(self):
        # It stays dead, so that no `finally` gets to tidy up.
        self._is_dead = True
        raise SystemExit

    def _send_a_twin(self, call):
        self._is_resending = True
        dynamodb = aws.client("dynamodb")
        with suppress(dynamodb.exceptions.TransactionCanceledException):
            dynamodb.transact_write_items(TransactItems=call.params["TransactItems"])
        self._is_resending = False


def call_under(stack, saboteur, caller, model, **fields):
    with stack.intercept(saboteur.before, saboteur.after):
        try:
            return caller.chat(model, **fields).status_code
        except httpx.TransportError:
            return None
        finally:
            stack.settle()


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


def test_the_books_balance_after_seeded_faults(stack, tenant, provider, monkeypatch):
    rng = random.Random(2031)
    prices = {"input_usd_per_mtok": 0.137, "output_usd_per_mtok": 7.919}
    model = provider.serve(tenant, prices=prices, fund=3.3)
    script = [*product(FAULTS, (0, 1), (1, 2)), *product(["refused"], (0, 1), [9])]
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
        for index, (fault, step, times) in enumerate(script):
            if index in upsets:
                owed += reply(meanwhile=upsets[index])
                created(rng.choice(users).chat(model, max_tokens=500))
            cost, reached, saboteur = reply(), len(provider.requests), Saboteur(fault, step, times)
            caller, stream = rng.choice([tenant, *users, *users]), rng.random() < 0.5

            status = call_under(stack, saboteur, caller, model, max_tokens=500, stream=stream)

            was_served = len(provider.requests) > reached
            assert saboteur.has_struck
            assert fault.startswith("killed") or status == (200 if was_served else 503)
            owed += cost if was_served and fault != "killed before" else 0

        assert stored_holds(tenant)
        clock.shift(PAST_EVERY_DEADLINE)
        resolve_holds(stack)
        tally_with_repeats(stack, monkeypatch, rng)

        assert not stored_holds(tenant)
        assert assert_books_balance(tenant, *users) == owed


def test_a_killed_process_holds_money_only_until_its_deadline(stack, tenant, provider):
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
    created(user.chat(model, max_tokens=100))


def test_a_call_that_outlives_its_hold_still_pays(stack, tenant, provider):
    model, user = cent_model(provider, tenant), user_with_budget(tenant, 1)

    def answer_late(request):
        with time_machine.travel(datetime.now(UTC) + PAST_EVERY_DEADLINE):
            resolve_holds(stack)
        return chat(usage=usage(10, 7))

    provider.enqueue(answer_late)
    created(user.chat(model, max_tokens=10))

    assert [row["status"] for row in logs_of(tenant)] == ["success", "abandoned"]
    assert assert_books_balance(tenant, user) == 70_000_000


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
