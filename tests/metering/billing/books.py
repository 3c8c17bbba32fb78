"""Reading a platform's books through the API, and checking that they agree."""

import time
import uuid
from decimal import Decimal

from tests.support.callers import created
from tests.support.provider import chat, usage
from tollgate.catalog.models import Model
from tollgate.identity.access.context import AuthContext
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.account import Account
from tollgate.metering.billing.calls import Call, Outcome
from tollgate.metering.billing.wallets import read_wallet
from tollgate.metering.pricing.prices import Prices
from tollgate.providers.model import Usage


def nano(usd):
    return int(Decimal(str(usd)) * 10**9)


def listed_model(*prices, **fields):
    """A model that is in no catalog, with a provider for each (input, output, read, write)."""
    names = [f"{kind}_usd_per_mtok" for kind in ("input", "output", "cache_read", "cache_write")]
    provider = {"provider_id": str(uuid.uuid4()), "provider_model_id": "m"}
    configs = [provider | dict(zip(names, each, strict=False)) for each in prices]
    return Model(slug="m", name="m", provider_configs=configs, **fields)


def call_to(model, body):
    return Call(str(uuid.uuid4()), "chat.completion", model, body, model.provider_configs)


def cent_model(provider, tenant, fund=100, **fields):
    """Input is free and an output token is one cent. The provider uses the whole output limit."""
    provider.always(lambda request: chat(usage=usage(10, output_limit(request))))
    prices = {"input_usd_per_mtok": 0, "output_usd_per_mtok": 10_000}
    return provider.serve(tenant, prices=prices, fund=fund, **fields)


def hold_a_cent(tenant, user=None, seconds=120):
    """Billing's part of a call, without the HTTP that would spread the calls out."""
    auth = AuthContext("end_user" if user else "platform", tenant.id, end_user_id=user and user.id)
    call = call_to(listed_model((0, 10_000)), {"max_tokens": 1})
    return Account(auth).hold(call, time.monotonic() + seconds)


def spend_the_cent(hold):
    hold.settle(Outcome(Usage(10, 1), Prices(0, 10**13, 0, 0), "id", "provider", "m"))


def output_limit(request):
    return request.json.get("max_tokens") or request.json.get("max_completion_tokens")


def user_with_budget(tenant, max_usd, **fields):
    user = tenant.new_end_user()
    created(tenant.http.post(f"{user.path}/budget", json={"max_usd": max_usd, **fields}))
    return user


def new_plan(tenant, max_usd, period="monthly", **fields):
    budget = max_usd and {"max_usd": max_usd, "period": period}
    return tenant.new_plan(uuid.uuid4().hex, budget=budget, **fields)


def change_plan(tenant, plan, **changes):
    created(tenant.http.patch(plan["path"], json=changes))


def move(tenant, user, plan):
    created(tenant.http.patch(user.path, json={"plan": plan["slug"]}))


def member_of(tenant, plan):
    return tenant.new_end_user(plan=plan["slug"])


def budget_of(tenant, user):
    return created(tenant.http.get(f"{user.path}/budget"))


def wallet_of(tenant):
    return created(tenant.http.get(f"{tenant.path}/wallet"))


def usage_of(tenant, **query):
    return created(tenant.http.get(f"{tenant.path}/usage", params=query))


def every_row(tenant, path, **query):
    rows, query = [], {"limit": 100, **query}
    while True:
        page = created(tenant.http.get(path, params=query))
        rows += page["data"]
        if not page["next_cursor"]:
            return rows
        query["cursor"] = page["next_cursor"]


def logs_of(tenant, **query):
    return every_row(tenant, f"{tenant.path}/logs", **query)


def ledger_of(tenant, user, **query):
    return every_row(tenant, f"{user.path}/budget/transactions", **query)


def transactions_of(tenant, **query):
    return every_row(tenant, f"{tenant.path}/wallet/transactions", **query)


def refusal(response):
    return response.status_code, response.json().get("error", {}).get("code")


def stored_holds(tenant):
    return read_wallet(Store(tenant.id)).marks


def assert_books_balance(tenant, *users):
    """Logs, totals, both ledgers and both balances tell one story. Gives the spend."""
    logs = logs_of(tenant)
    costs = {row["id"]: nano(row["estimated_cost_usd"]) for row in logs}
    charged = {log_id: cost for log_id, cost in costs.items() if cost}

    wallet, balance, charges = wallet_of(tenant), 0, []
    for row in reversed(transactions_of(tenant)):
        balance += nano(row["amount"]) * (1 if row["type"] == "top_up" else -1)
        assert nano(row["balance_after"]) == balance
        charges += [(row["log_id"], nano(row["amount"]))] if row["log_id"] else []
    assert (nano(wallet["balance"]), wallet["held"]) == (balance, 0)
    assert sorted(charges) == sorted(charged.items())

    for group_by in ("model", "end_user"):
        totals = usage_of(tenant, group_by=group_by)["totals"]
        assert (totals["requests"], nano(totals["cost_usd"])) == (len(logs), sum(costs.values()))
        assert totals["total_tokens"] == sum(row["total_tokens"] for row in logs)

    for user in users:
        own = [row for row in logs if row["end_user_id"] == user.id and row["id"] in charged]
        _assert_budget_balances(tenant, user, {row["id"]: nano(row["price_usd"]) for row in own})
    return sum(costs.values())


def _assert_budget_balances(tenant, user, charged):
    budget, ledger = budget_of(tenant, user), ledger_of(tenant, user)
    debits = [row for row in ledger if row["type"] == "debit"]
    calls = [(row["log_id"], nano(row["amount_usd"])) for row in debits if row["log_id"]]
    assert sorted(calls) == sorted(charged.items())
    current = [row for row in debits if row["period_start"] == budget["period_start"]]
    assert nano(budget["used_usd"]) == sum(nano(row["amount_usd"]) for row in current)
    assert budget["held_usd"] == 0
    # Worked back from the present, the ledger must arrive at the opening.
    opening = ledger[-1]
    assert (opening["max_usd_after"], opening["used_usd_after"]) == (opening["amount_usd"], 0)
