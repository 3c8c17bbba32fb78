"""Many calls at once."""

import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import partial

import pytest
import time_machine

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    cent_model,
    hold_a_cent,
    refusal,
    spend_the_cent,
    stored_holds,
    user_with_budget,
    wallet_of,
)
from tollgate.base.errors import ApiError
from tollgate.infra.storage.store import Store
from tollgate.metering.billing import wallets
from tollgate.metering.billing.retries import attempts


def all_at_once(count, work):
    start = threading.Barrier(count)

    def run(index):
        start.wait()
        return work(index)

    with ThreadPoolExecutor(count) as pool:
        return Counter(pool.map(run, range(count)))


class Collisions:
    """Fails a transaction that overlaps another on an item, as DynamoDB does and no emulator."""

    def __init__(self, jam=None):
        """`jam` is an item that stays busy until a transaction writes to a second wallet shard."""
        self.count = 0
        self._jam = jam
        self._busy = {jam} if jam else set()
        self._lock = threading.Lock()

    def before(self, call):
        items = self._items(call)
        with self._lock:
            if self._jam and any(partition.endswith("wallet#1") for partition, _ in items):
                self._busy.remove(self._jam)
                self._jam = None
            codes = ["TransactionConflict" if item in self._busy else "None" for item in items]
            if "TransactionConflict" not in codes:
                self._busy.update(items)
                return
            self.count += 1
        reasons = [{"Code": code} for code in codes]
        call.fail("TransactionCanceledException", CancellationReasons=reasons)

    def after(self, call):
        with self._lock:
            self._busy.difference_update(self._items(call))

    def _items(self, call):
        writes = [write for each in call.params.get("TransactItems", []) for write in each.values()]
        keys = [write.get("Key") or write["Item"] for write in writes]
        return [(key["pk"]["S"], key["sk"]["S"]) for key in keys]


@pytest.fixture
def patience(monkeypatch):
    """On a busy machine, colliding calls can need more than their usual ten seconds."""
    monkeypatch.setattr("tollgate.metering.billing.admission.attempts", partial(attempts, 50))
    monkeypatch.setattr("tollgate.metering.billing.held_call.PATIENCE_SECONDS", 50)


def spend_a_cent(tenant, user=None):
    try:
        spend_the_cent(hold_a_cent(tenant, user))
    except ApiError as error:
        return error.code
    return "served"


@pytest.mark.slow
@pytest.mark.backend("dynamodb-local")
def test_200_calls_from_several_processes_get_exactly_the_20_that_are_covered(stack, provider):
    urls = [stack.base_url, *(instance.base_url for instance in stack.start_instances(2))]
    rich, poor = stack.new_tenant(), stack.new_tenant()
    user = user_with_budget(rich, 2)
    cases = [
        (user, cent_model(provider, rich), "budget_exhausted"),
        (poor, cent_model(provider, poor, fund=2), "wallet_insufficient"),
    ]

    def call(caller, model, index):
        messages = [{"role": "user", "content": "Hello"}]
        body = {"model": model.slug, "messages": messages, "max_tokens": 10}
        client = stack.client(caller.key, urls[index % len(urls)])
        return refusal(client.post("/v1/chat/completions", json=body))

    for caller, model, spent in cases:
        answers = all_at_once(200, partial(call, caller, model))

        assert answers[200, None] == 20
        assert set(answers) <= {(200, None), (429, "budget_busy"), (402, spent)}
        stack.cache.flushall()
        assert call(caller, model, 1) == (402, spent)

    assert len(provider.requests) == 40
    assert assert_books_balance(rich, user) == assert_books_balance(poor) == 2 * 10**9
    assert not stored_holds(rich) and not stored_holds(poor)


@pytest.mark.backend("dynamodb-local")
def test_a_crowd_of_calls_gets_exactly_what_a_budget_covers(stack, tenant, patience):
    tenant.fund(100)
    user = user_with_budget(tenant, 0.4)

    answers = all_at_once(60, lambda _: spend_a_cent(tenant, user))

    assert answers["served"] == 40
    assert set(answers) <= {"served", "budget_busy", "budget_exhausted"}
    assert assert_books_balance(tenant, user) == 400_000_000


@pytest.mark.slow
@pytest.mark.backend("dynamodb-local")
def test_a_steady_crowd_is_charged_exactly_while_replies_get_lost(stack, tenant, patience):
    tenant.fund(100)
    user, rng, lost = user_with_budget(tenant, 100), random.Random(7), []

    def lose_some_replies(call):
        if not call.is_read and rng.random() < 0.05:
            lost.append(call)
            call.fail()

    def call_again_and_again(_):
        return sum(spend_a_cent(tenant, user) == "served" for _ in range(8))

    with stack.intercept(after=lose_some_replies):
        counts = all_at_once(30, call_again_and_again)
    with time_machine.travel(datetime.now(UTC) + timedelta(minutes=16)):
        stack.invoke("background.resolve_holds", {})
        spent = assert_books_balance(tenant, user)

    assert any("#receipts" in str(call.params) for call in lost)
    assert spent == sum(served * threads for served, threads in counts.items()) * 10**7 > 2 * 10**9


def test_a_wallet_that_is_not_enforced_splits_when_charges_collide(stack, patience):
    tenant = stack.new_tenant(wallet_enforced=False)
    collisions = Collisions(jam=(Store(tenant.id).scoped(wallets.partition(0)), wallets.SORT))
    tenant.fund(0.24)

    with stack.intercept(collisions.before, collisions.after):
        answers = all_at_once(24, lambda _: spend_a_cent(tenant))

    assert answers == {"served": 24}
    assert len(wallets.read_wallet(Store(tenant.id)).shards) > 1
    assert wallet_of(tenant)["balance"] == 0
    assert assert_books_balance(tenant) == 240_000_000


@pytest.mark.parametrize("enforced", [True, False])
def test_a_wallet_splits_when_holds_crowd_it_and_loses_nothing(stack, enforced):
    tenant = stack.new_tenant(wallet_enforced=enforced)
    tenant.fund(2)
    user = user_with_budget(tenant, 1)

    for hold in [hold_a_cent(tenant, user) for _ in range(30)]:
        spend_the_cent(hold)

    shards = wallets.read_wallet(Store(tenant.id)).shards
    assert len(shards) > 1
    assert sum(shard.free for shard in shards) == 1_700_000_000
    assert assert_books_balance(tenant, user) == 300_000_000


def test_simultaneous_top_ups_apply_once_for_each_key(tenant):
    user = user_with_budget(tenant, 1)

    def top_up(index):
        path, body = f"{user.path}/budget/topup", {"amount_usd": 1}
        if index % 2:
            path, body = f"{tenant.path}/wallet/topup", {"amount": 1}
        headers = {"Idempotency-Key": str(index % 4)}
        return tenant.http.post(path, json=body, headers=headers).status_code

    assert all_at_once(12, top_up) == {200: 12}
    assert (budget_of(tenant, user)["max_usd"], wallet_of(tenant)["balance"]) == (3, 2)
