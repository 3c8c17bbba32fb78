"""Whatever happens, in any order: the charge is what the provider billed, and no cap is passed."""

import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from tests.inference.support import add_fallback
from tests.metering.billing.books import budget_of, logs_of, nano, user_with_budget, wallet_of
from tests.metering.pricing.bookkeeper import PRICES, Bookkeeper
from tests.metering.pricing.steps import fit_output
from tests.support.callers import created

CAPS = (0.02, 0.1, 0.4)
# A fault of the gateway's own would be a 422, a 500 or a 503.
EXPECTED = {200, 400, 401, 402, 429, 502}


class History:
    def __init__(self, rng, tenant, provider):
        self.rng, self.tenant = rng, tenant
        self.books = Bookkeeper(random.Random(rng.random()))
        provider.always(self.books)
        fields = {"prices": PRICES, "fund": 0, "max_output_tokens": 16_000}
        self.models = [
            provider.serve(tenant, protocol=each, **fields)
            for each in ("openai", "anthropic", "openai")
        ]
        path = f"/v1/admin/providers/{self.models[2].provider_id}"
        created(tenant.stack.admin.patch(path, json={"responses_api": True}))
        add_fallback(tenant, self.models[0], provider, "anthropic", **PRICES)
        self.embedder = provider.serve(tenant, kind="embedding", prices=PRICES, fund=0)
        self.funded, self.seen = 0, Counter()

    def begin(self, clock):
        """Apart, since catalog entries from the future would head every other test's lists."""
        self.clock = clock
        self.users = [self._new_user() for _ in range(3)]
        self.fund_wallet()

    def call(self, at_once=1):
        user = self.rng.choice(self.users)
        before = budget_of(self.tenant, user)
        requests = [self._request() for _ in range(at_once)]
        with ThreadPoolExecutor(at_once) as pool:
            replies = list(pool.map(lambda each: user.http.post(each[0], json=each[1]), requests))
        for (path, body), reply in zip(requests, replies, strict=True):
            assert reply.status_code in EXPECTED, (path, body, reply.text)
            self.seen.update([reply.status_code, (path, reply.status_code)])
        if user in self.users:
            after = budget_of(self.tenant, user)
            # A cap may have been lowered under what was spent, or was being spent.
            most = max(before["max_usd"], after["max_usd"], before["used_usd"])
            assert (after["used_usd"] <= most, after["held_usd"]) == (True, 0)

    def burst(self):
        self.call(at_once=4)

    def change_during_a_call(self):
        change = self.rng.choice([self.top_up, self.change_cap, self.delete_user, self.end_period])
        self.books.meanwhile.append(change)
        self.call()
        self.books.meanwhile.clear()

    def top_up(self):
        path = f"{self.rng.choice(self.users).path}/budget/topup"
        created(self.tenant.http.post(path, json={"amount_usd": self.rng.choice(CAPS)}))

    def change_cap(self):
        path = f"{self.rng.choice(self.users).path}/budget"
        created(self.tenant.http.patch(path, json={"max_usd": self.rng.choice(CAPS)}))

    def delete_user(self):
        gone = self.users.pop(self.rng.randrange(len(self.users)))
        assert self.tenant.http.delete(gone.path).status_code == 204
        self.users.append(self._new_user())

    def end_period(self):
        # Over midnight from just before it, so that no hold in flight expires.
        self.clock.shift(120)

    def start_late_tomorrow(self):
        tomorrow = datetime.now(UTC) + timedelta(days=1)
        self.clock.move_to(tomorrow.replace(hour=23, minute=58, second=30))

    def fund_wallet(self):
        self.tenant.fund(usd := self.rng.choice([0.3, 1]))
        self.funded += nano(usd)

    def check_wallet(self):
        wallet = wallet_of(self.tenant)
        assert (nano(wallet["balance"]), wallet["held"]) == (self.funded - sum(self.books.bills), 0)
        assert wallet["balance"] >= 0

    def _new_user(self):
        return user_with_budget(self.tenant, self.rng.choice(CAPS), period="daily")

    def _request(self):
        rng = self.rng
        text, limit = "word " * rng.choice([1, 200, 6_000]), rng.choice([None, 50, 2_000, 16_000])
        turns = [{"role": "user", "content": text}]
        body = {"model": rng.choice(self.models).slug, "stream": rng.random() < 0.4}
        tier = {"service_tier": rng.choice([None, "flex", "priority"])}
        on_openai = body["model"] == self.models[2].slug
        choices = {"n": rng.randint(1, 3), **tier} if on_openai else {}
        return rng.choice(
            [
                ("/v1/chat/completions", body | choices | {"messages": turns, "max_tokens": limit}),
                ("/v1/messages", body | {"messages": turns, "max_tokens": limit or 32_000}),
                ("/v1/responses", body | tier | {"input": turns, "max_output_tokens": limit}),
                ("/v1/embeddings", {"model": self.embedder.slug, "input": text}),
            ]
        )


STEPS = {
    History.call: 10,
    History.burst: 2,
    History.change_during_a_call: 4,
    History.top_up: 1,
    History.change_cap: 1,
    History.delete_user: 1,
    History.start_late_tomorrow: 2,
    History.fund_wallet: 1,
}


@pytest.mark.parametrize("seed", [14, *(pytest.param(n, marks=pytest.mark.slow) for n in range(4))])
def test_charges_match_the_providers_books_and_pass_no_cap(tenant, provider, seed):
    rng = random.Random(seed)
    if seed % 2:
        fit_output(tenant)
    history = History(rng, tenant, provider)
    with time_machine.travel(datetime(2031, 3, 4, 23, 58, 30, tzinfo=UTC)) as clock:
        history.begin(clock)
        for step in rng.choices(list(STEPS), list(STEPS.values()), k=80):
            step(history)
            history.check_wallet()
        charged = [nano(row["estimated_cost_usd"]) for row in logs_of(tenant)]

    assert sorted(filter(None, charged)) == sorted(history.books.bills)
    served = {seen[0] for seen in history.seen if isinstance(seen, tuple) and seen[1] == 200}
    assert (len(served), history.seen[402] > 0) == (4, True)
