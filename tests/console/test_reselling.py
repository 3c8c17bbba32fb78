"""Reselling in Chromium, from a sheet of customers to a month's statement."""

from datetime import UTC, datetime

import pytest
import time_machine
from playwright.sync_api import expect

from tests.metering.billing.books import cent_model, every_row, nano, transactions_of
from tests.support.callers import Caller, created
from tests.support.provider import error

pytestmark = pytest.mark.slow

# As a German Excel saves it: a title, empty rows, semicolons, a decimal comma and Windows-1252.
SHEET = """Kunden Mai;;;
;;;
Customer ID;Name;Plan;Budget
007;Müller GmbH;;
008;Café Zoë;free;
;;;
009;=Initech;free;0,50
010;Nobody;platinum;
""".replace("\n", "\r\n").encode("cp1252")


def test_from_a_messy_sheet_to_a_statement(
    console, stack, tenant, provider, new_provider, allow_private_urls
):
    def call(caller, cents, tags="env=prod"):
        body = {"model": model.slug, "messages": [{"role": "user", "content": "Hi"}]}
        return caller.http.post(
            "/v1/chat/completions",
            json=body | {"max_tokens": cents},
            headers={"tollgate-tags": tags},
        )

    def move_to(*date):
        clock.move_to(moment := datetime(*date, tzinfo=UTC))
        console.page.clock.set_system_time(moment)

    model, receiver, main = cent_model(provider, tenant), new_provider(), console.main
    stack.skip_background()
    with time_machine.travel(datetime.now(UTC)) as clock:
        move_to(2025, 5, 20)
        console.sign_in(tenant.key, "webhooks")
        console.click("Create webhook")
        for event in ("budget.threshold", "budget.exhausted"):
            console.dialog.get_by_label(event).check()
        console.submit({"URL": receiver.url})
        console.take_secret()

        console.open("Plans")
        console.click("Create plan")
        console.field("Default plan").check()
        cap = "Budget for each member (USD)"
        console.submit(
            {"Name": "Free", "Slug": "free", cap: "0,10", "Alerts at (% of budget)": "50%"}
        )
        console.click("Create plan")
        console.submit({"Name": "Pro", "Slug": "pro", cap: "5,00", "Markup (%)": "30 %"})
        expect(console.row("Pro")).to_contain_text("$5.00 a month30%")

        console.open("End users")
        console.choose_sheet(SHEET)
        expect(console.dialog).to_contain_text("Row 8:")
        expect(console.dialog.get_by_role("row").filter(has_text="Initech")).to_contain_text(
            "$0.50"
        )
        assert created(tenant.http.get(f"{tenant.path}/end-users"))["total"] == 0
        console.click("Import 3 rows", console.dialog)
        keys = {name: Caller(stack, key) for name, key in console.take_keys().items()}

        console.field("Search", main).press_sequentially("mull")
        expect(main.get_by_role("link")).to_have_text(["Müller GmbH"])
        console.field("Select Müller GmbH", main).check()
        console.click("Move to plan")
        console.field("Plan").select_option("Pro")
        console.submit()
        expect(console.row("Müller")).to_contain_text("Pro$0.00 of $5.00")

        # Markup and tags, an alert, and then the cap.
        assert created(call(keys["007"], 30, "feature=search"))["usage"]["cost"] == 0.39
        created(call(keys["009"], 20, "feature=chat"))
        created(call(keys["008"], 6, "feature=search"))
        created(call(keys["008"], 4))
        refused = call(keys["008"], 1)
        stack.run_background()
        events = sorted(request.json["event_type"] for request in receiver.requests)
        assert events == ["budget.exhausted", "budget.threshold"]
        console.fill({"Search": ""}, main)
        expect(console.row("Café Zoë")).to_contain_text("$0.10 of $0.10At the cap")
        console.open("Usage log")
        console.fill({"Request id": refused.text}, main)
        console.click("Find")
        expect(main).to_contain_text("budget_exhausted")
        expect(main).to_contain_text("No provider was called")

        console.open("Overview")
        by_tag = main.get_by_role("region", name="Spend by tag")
        expect(by_tag.get_by_role("listitem").first).to_have_text("searchpriced at $0.45$0.36")
        console.field("Tag", by_tag).select_option("env")
        expect(by_tag.get_by_role("listitem").last).to_have_text("prod1 request$0.04")

        # A changed plan binds the next call.
        console.open("Plans")
        console.act_on("Free", "Edit")
        console.submit({cap: "0.12"})
        created(call(keys["008"], 2))

        console.open("End users")
        console.act_on("=Initech", "Delete")
        expect(console.dialog).to_contain_text("unbilled: $0.20 in May 2025")
        console.click("Deactivate instead", console.dialog)
        expect(console.row("Initech")).to_contain_text("Off")
        assert call(keys["009"], 1).status_code == 401
        ledgers = {
            user["external_id"]: charged(
                every_row(tenant, f"{tenant.path}/end-users/{user['id']}/budget/transactions")
            )
            for user in created(tenant.http.get(f"{tenant.path}/end-users"))["data"]
        }
        paid = charged(transactions_of(tenant))
        console.act_on("=Initech", "Delete")
        console.submit()

        move_to(2025, 6, 1, 0, 10)
        created(call(keys["008"], 12))
        console.open("Statements")
        expect(main.get_by_role("region", name="June 2025")).to_contain_text("Can still change")
        console.field("Month", main).select_option("May 2025")
        expect(main.get_by_role("region", name="May 2025")).to_contain_text("Final")
        for name, amount in {"Cost": "$0.62", "Price": "$0.71", "Margin": "$0.09"}.items():
            expect(main.get_by_role("group", name=name)).to_contain_text(amount)
        expect(console.row("Initech")).to_contain_text("Deleted")
        rows = console.export("Download CSV")
        assert {row["external_id"]: nano(row["price_usd"]) for row in rows} == ledgers
        assert sum(nano(row["cost_usd"]) for row in rows) == paid == nano(0.62)
        assert "'=Initech" in [row["display_name"] for row in rows]


def charged(ledger):
    return -sum(nano(row["change_usd"]) for row in ledger if row["log_id"])


def test_a_failed_request_shows_its_attempts(console, stack, tenant, provider, model):
    provider.always(error(503, "Overloaded in this zone."))
    request_id = tenant.chat(model).headers["x-request-id"]
    stack.settle()
    console.sign_in(tenant.key, "requests")
    answers = {"req_1": "not a request id", tenant.id: "No request has this id"}
    for typed, answer in (answers | {f" {request_id.upper()} ": "provider_error"}).items():
        console.fill({"Request id": typed}, console.main)
        console.click("Find")
        expect(console.main).to_contain_text(answer)
    expect(console.row(model.provider_slug).first).to_contain_text("Overloaded in this zone.")


def test_all_who_match_are_moved_and_nobody_deleted_comes_back(console, tenant):
    for slug in ("free", "pro"):
        tenant.new_plan(slug, is_default=slug == "free")
    rows = [{"external_id": f"{kind}{number}"} for kind in "ab" for number in range(23)]
    created(tenant.http.post(f"{tenant.path}/end-users/import", json={"rows": rows}))
    gone = tenant.new_end_user(external_id="gone")

    def move(plan):
        console.click("Move to plan")
        console.field("Plan").select_option(plan)
        console.submit()
        members = created(tenant.http.get(f"{tenant.path}/end-users?plan=pro&limit=100"))["data"]
        return {member["external_id"] for member in members}

    console.sign_in(tenant.key, "end-users")
    console.field("Select this page", console.main).check()
    tenant.http.delete(gone.path)
    assert len(move("pro") - {"gone"}) == 19
    assert created(tenant.http.get(f"{tenant.path}/end-users"))["total"] == 46
    console.fill({"Search": "A"}, console.main)
    expect(console.main).to_contain_text("of 23")
    console.field("Select this page", console.main).check()
    console.click("Select all 23 end users")
    assert sum(name.startswith("a") for name in move("pro")) == 23

    console.click("Create end user")
    console.field("Plan").select_option("No plan")
    console.submit({"External id": "planless"})
    console.take_secret()
    assert created(tenant.http.get(f"{tenant.path}/end-users"))["data"][0]["plan"] is None
