"""Reading a platform's books through the API, and checking that they agree."""

import uuid
from decimal import Decimal

from tests.support.callers import created
from tests.support.provider import chat, usage
from tollgate.catalog.models import Model
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.calls import Call
from tollgate.metering.billing.holds import PARTITIONS


def nano(usd):
    return int(Decimal(str(usd)) * 10**9)


def listed_model(*prices, **fields):
    """A model that is in no catalog, with a provider for each (input, output, read, write)."""
    names = [f"{kind}_usd_per_mtok" for kind in ("input", "output", "cache_read", "cache_write")]
    provider = {"provider_id": str(uuid.uuid4()), "provider_model_id": "m"}
    configs = [provider | dict(zip(names, each, strict=False)) for each in prices]
    return Model(slug="m", name="m", provider_configs=configs, **fields)


def call_to(model, body):
    return Call("request", "chat.completion", model, body, model.provider_configs)


def cent_model(provider, tenant, fund=100, **fields):
    """Input is free and an output token is one cent. The provider uses the whole output limit."""
    provider.always(lambda request: chat(usage=usage(10, output_limit(request))))
    prices = {"input_usd_per_mtok": 0, "output_usd_per_mtok": 10_000}
    return provider.serve(tenant, prices=prices, fund=fund, **fields)


def output_limit(request):
    return request.json.get("max_tokens") or request.json.get("max_completion_tokens")


def user_with_budget(tenant, max_usd, **fields):
    user = tenant.new_end_user()
    created(tenant.http.post(f"{user.path}/budget", json={"max_usd": max_usd, **fields}))
    return user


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
    items = (item for partition in PARTITIONS for item in Store.shared().query(partition))
    return [item for item in items if tenant.id in item["doc"]]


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
        own = {row["id"] for row in logs if row["end_user_id"] == user.id}
        _assert_budget_balances(tenant, user, {i: charged[i] for i in own & charged.keys()})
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
