"""Reselling from start to finish: a sheet of customers in, a month's statement out."""

import time_machine

from tests.metering.billing.books import (
    cent_model,
    every_row,
    nano,
    refusal,
    transactions_of,
)
from tests.metering.reports.past import at, reported, statement_of
from tests.support.callers import Caller, created
from tollgate.infra.storage.store import Store
from tollgate_cli.verify import verify_platform

CENT = 10**7
# As a German Excel saves it: a title, an empty row, semicolons, a decimal comma and Windows-1252.
SHEET = """Kunden Mai;;;
;;;
External ID;Display Name;Plan;Max USD
007;Müller GmbH;pro;
008;Café Zoë;free;
;;;
009;=Initech;free;0,50
010;Nobody;platinum;
""".replace("\n", "\r\n").encode("cp1252")


def test_from_a_messy_sheet_to_a_statement(
    stack, tenant, provider, new_provider, allow_private_urls
):
    def post(path, **fields):
        return created(tenant.http.post(tenant.path + path, json=fields))

    def chat(caller, cents, **headers):
        body = {"model": model.slug, "messages": [{"role": "user", "content": "Hi"}]}
        headers = {f"tollgate-{name.replace('_', '-')}": it for name, it in headers.items()}
        return caller.http.post(
            "/v1/chat/completions", json=body | {"max_tokens": cents}, headers=headers
        )

    model, receiver = cent_model(provider, tenant), new_provider()
    stack.skip_background()
    with time_machine.travel(at("2025-05-20")) as clock:
        post("/webhooks", url=receiver.url, events=["budget.threshold", "budget.exhausted"])
        free = post("/plans", slug="free", budget={"max_usd": 0.1}, alert_percents=[50])
        pro = post("/plans", slug="pro", budget={"max_usd": 5}, markup_percent=30)
        imported = created(
            tenant.http.post(
                f"{tenant.path}/end-users/import",
                content=SHEET,
                headers={"content-type": "text/csv"},
            )
        )
        assert (imported["created"], [it["row"] for it in imported["errors"]]) == (3, [8])
        keys = {it["external_id"]: Caller(stack, it["raw_key"]) for it in imported["keys"]}

        # Calls with markup and tags: with the customer's key, and in their name.
        assert created(chat(keys["007"], 10, tags="feature=search"))["usage"]["cost"] == 0.13
        created(chat(tenant, 20, tags="feature=chat", end_user="007"))
        created(chat(keys["009"], 40))

        # An alert, and then the cap.
        created(chat(keys["008"], 6, tags="feature=search"))
        created(chat(keys["008"], 4))
        refused = chat(keys["008"], 1)
        assert refusal(refused) == (402, "budget_exhausted")
        stack.run_background()
        events = sorted(request.json["event_type"] for request in receiver.requests)
        # The customer with a budget of their own has the plan's alert too.
        assert events == ["budget.exhausted", "budget.threshold", "budget.threshold"]
        why = tenant.http.get(f"{tenant.path}/requests/{refused.headers['x-request-id']}").json()
        assert (why["error_code"], why["external_id"]) == ("budget_exhausted", "008")

        # A changed plan binds the next call, and leaves past prices alone.
        for plan, change in ((free, {"budget": {"max_usd": 0.12}}), (pro, {"markup_percent": 50})):
            created(tenant.http.patch(f"{tenant.path}/plans/{plan['id']}", json=change))
        created(chat(keys["008"], 2))
        assert created(chat(keys["007"], 10))["usage"]["cost"] == 0.15
        assert statement_of(tenant, "2025-05")["is_final"] is False

        clock.move_to(at("2025-06-01T00:10"))
        created(chat(keys["008"], 12))
        statement = statement_of(tenant, "2025-05")
        by_feature = reported(tenant, group_by="tag:feature", to="2025-05-31")

        assert statement["is_final"] is True
        shown = ("display_name", "plan", "requests", "cost_usd", "price_usd")
        assert {it["external_id"]: [it[name] for name in shown] for it in statement["data"]} == {
            "007": ["Müller GmbH", "pro", 3, 0.4, 0.54],
            "008": ["Café Zoë", "free", 3, 0.12, 0.12],
            "009": ["=Initech", "free", 1, 0.4, 0.4],
        }
        assert by_feature["search"] == (2, 16 * CENT, 19 * CENT)
        assert statement["totals"]["margin_usd"] == 0.14
        for row in statement["data"]:
            path = f"{tenant.path}/end-users/{row['end_user_id']}/budget/transactions"
            assert charged_in_may(every_row(tenant, path), "amount_usd") == nano(row["price_usd"])
        paid = charged_in_may(transactions_of(tenant), "amount")
        assert paid == nano(statement["totals"]["cost_usd"]) == 92 * CENT
        assert verify_platform(Store(tenant.id)) == []


def charged_in_may(ledger, amount):
    calls = (row for row in ledger if row["log_id"] and row["created_at"].startswith("2025-05"))
    return sum(nano(row[amount]) for row in calls)
