"""Whatever happens to plans and their members, also in mid-call, the books tell one story."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from tests.inference.support import HELLO
from tests.metering.billing.books import (
    change_plan,
    logs_of,
    member_of,
    move,
    nano,
    new_plan,
    output_limit,
    transactions_of,
)
from tests.support.callers import created
from tests.support.provider import chat, usage
from tollgate.infra.storage.store import Store
from tollgate_cli.verify import verify_platform

BODIES = {
    "chat/completions": lambda limit: {"messages": HELLO, "max_tokens": limit},
    "messages": lambda limit: {"messages": HELLO, "max_tokens": limit},
    "responses": lambda limit: {"input": "Hello", "max_output_tokens": limit, "store": False},
}


class Business:
    def __init__(self, rng, tenant, provider, clock):
        self.rng, self.tenant, self.provider, self.clock = rng, tenant, provider, clock
        prices = {"input_usd_per_mtok": 0, "output_usd_per_mtok": 3333.333}
        self.model = provider.serve(tenant, prices=prices)
        self.plans = [new_plan(tenant, cap, markup_percent=17.5) for cap in (None, 0.3, 1)]
        self.users = [member_of(tenant, plan) for plan in self.plans]

    def call(self, meanwhile=lambda: None):
        rng, user = self.rng, self.rng.choice(self.users)
        path = rng.choice(list(BODIES))
        body = BODIES[path](rng.randint(16, 40)) | {"model": self.model.slug}
        named = {"tollgate-end-user": user.record["external_id"]}
        sender, headers = rng.choice([(user, {}), (self.tenant, named)])

        def answer(request):
            meanwhile()
            return chat(usage=usage(10, output_limit(request)))

        self.provider.always(answer)
        body["stream"] = rng.random() < 0.5
        reply = sender.http.post(f"/v1/{path}", json=body, headers=headers)
        assert reply.status_code in (200, 402), reply.text

    def change_during_a_call(self):
        self.call(self.rng.choice([self.move, self.change_markup, self.replace_user]))

    def move(self):
        move(self.tenant, self.rng.choice(self.users), self.rng.choice(self.plans))

    def change_markup(self):
        plan = self.rng.choice(self.plans)
        change_plan(self.tenant, plan, markup_percent=self.rng.randint(0, 99))

    def replace_user(self):
        gone = self.users.pop(self.rng.randrange(len(self.users)))
        assert self.tenant.http.delete(gone.path).is_success
        self.users.append(member_of(self.tenant, self.rng.choice(self.plans)))

    def next_day(self):
        self.clock.shift(timedelta(days=1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_statements_ledgers_and_budgets_agree(stack, tenant, provider, seed):
    with time_machine.travel(datetime(2032, 5, 30, 12, tzinfo=UTC)) as clock:
        run = Business(random.Random(seed), tenant, provider, clock)
        steps = [run.call] * 4 + [run.change_during_a_call, run.move]
        for _ in range(4):
            for step in run.rng.choices(steps, k=10):
                step()
            run.next_day()
        stack.run_background()

        logs, charges = logs_of(tenant), Counter()
        for row in transactions_of(tenant):
            charges[row["created_at"][:7]] += nano(row["amount"]) if row["log_id"] else 0
        for month in ("2032-05", "2032-06"):
            prices, stated = Counter(), Counter()
            for row in logs:
                if row["created_at"].startswith(month):
                    prices[row["end_user_id"]] += nano(row["price_usd"])
            statement = created(tenant.http.get(f"{tenant.path}/statements/{month}"))
            for row in statement["data"]:
                stated[row["end_user_id"]] += nano(row["price_usd"])
                assert row["external_id"]
            assert stated == prices and prices
            assert nano(statement["totals"]["cost_usd"]) == charges[month]
        for user in run.users:
            move(tenant, user, run.plans[-1])
            budget = created(user.http.get("/v1/me/budget"))
            assert (nano(budget["used_usd"]), budget["held_usd"]) == (prices[user.id], 0)
        assert not verify_platform(Store(tenant.id))
