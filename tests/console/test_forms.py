"""What the console's forms save, read back through the API."""

import uuid

import pytest
from playwright.sync_api import expect

from tests.support.callers import created
from tests.support.provider import error
from tollgate_cli.api import listed

pytestmark = pytest.mark.slow


def newest(tenant, collection, **query):
    return created(tenant.http.get(f"{tenant.path}/{collection}", params=query))["data"][0]


def test_a_key_is_bound_to_a_new_team_and_narrowed(console, stack, tenant):
    console.sign_in(tenant.key, "roles")
    console.click("Create role")
    for permission in ("wallet.read", "usage.read", "models.use"):
        console.field(permission).check()
    console.submit({"Name": "finance"})
    console.open("Groups")
    console.click("Create group")
    console.field("finance").check()
    console.submit({"Name": "accounts"})
    console.open("Users")
    console.click("Create user")
    console.field("accounts").check()
    console.submit({"Name": "Bookkeeper"})

    console.open("API keys")
    console.click("Create platform key")
    console.pick("Owner", "Bookkeeper")
    console.field("Expires").select_option("In 7 days")
    console.field("Access").select_option("Only what I choose")
    # An empty list of scopes would mean every right.
    console.click("Create", console.dialog)
    expect(console.dialog).to_contain_text("Choose at least one")
    console.field("wallet.read").check()
    console.submit({"Name": "Reports", "Narrower scopes": "models:use:small"})
    me = stack.client(console.take_secret()).get("/v1/me").json()
    assert me["permissions"] == ["models.use", "wallet.read"]
    assert me["user_id"] == newest(tenant, "users")["id"]
    expect(console.row("Reports")).to_contain_text("in 7 days")

    console.act_on("Reports", "Edit")
    console.submit({"Name": "Renamed"})
    patch = next(request for request in console.requests if request.method == "PATCH")
    assert patch.post_data_json == {"name": "Renamed"}
    expect(console.main.get_by_role("button", name="Actions for Renamed")).to_be_focused()


def test_an_end_user_gets_a_budget_and_limits(console, stack, tenant):
    console.sign_in(tenant.key, "end-users")
    console.click("Create end user")
    console.submit({"External id": "org_1", "Metadata": '{"plan": "pro"}'})
    user = stack.client(console.take_secret())
    console.main.get_by_role("link", name="org_1").click()
    expect(console.main).to_contain_text('{"plan":"pro"}')

    budget = console.main.get_by_role("region", name="Budget", exact=True)
    console.click("Set a budget")
    console.submit({"Cap (USD)": "10"})
    console.click("Top up")
    console.submit({"Amount (USD)": "2.5"})
    expect(budget).to_contain_text("left of $12.50")
    console.act_on("the budget", "Debit")
    console.submit({"Amount (USD)": "4", "Note": "Chargeback"})
    expect(console.row("Chargeback")).to_contain_text("\u2212$4.000000$8.50")
    console.act_on("the budget", "Edit")
    console.field("Restore the cap each period").check()
    console.submit({"Cap to restore (USD)": "10", "Warn when this much is left (USD)": "9"})
    expect(budget).to_contain_text("Low")
    console.act_on("the budget", "Suspend")
    expect(budget).to_contain_text("Suspended")
    saved = user.get("/v1/me/budget").json()
    assert (saved["period"], saved["remaining_usd"], saved["auto_replenish"]) == (
        "monthly",
        8.5,
        True,
    )

    console.click("Set limits")
    console.submit({"Requests per minute": "30"})
    expect(console.main).to_contain_text("Set for this end user")
    assert user.get("/v1/me/rate-limits").json()["rpm_limit"] == 30
    console.click("Delete")
    console.submit()
    expect(console.main).to_contain_text("No end users yet")
    assert user.get("/v1/me").status_code == 401


def test_a_collection_an_agent_and_a_public_key_for_it(console, tenant, provider, model):
    embedding = provider.serve(tenant, kind="embedding")
    console.sign_in(tenant.key, "collections")
    console.click("Create collection")
    console.pick("Embedding model", embedding.slug)
    console.submit({"Name": "handbook"})
    console.main.get_by_role("link", name="handbook").click()
    console.click("Add document")
    file = {"name": "a.txt", "mimeType": "text/plain", "buffer": b"Refunds take two weeks."}
    console.field("Load a text file").set_input_files(file | {"buffer": b"caf\xe9"})
    expect(console.dialog).to_contain_text("a.txt is not UTF-8 text")
    console.field("Load a text file").set_input_files(file)
    expect(console.field("Contents")).to_have_value("Refunds take two weeks.")
    console.submit({"Name": "refunds"})
    console.fill({"Question": "Refunds take how long?"}, console.main)
    console.click("Search")
    expect(console.main.get_by_role("listitem")).to_contain_text("two weeks")

    console.open("Agents")
    console.click("Create agent")
    console.pick("Model", model.slug)
    console.field("handbook").check()
    console.dialog.get_by_text("Worker and functions").click()
    console.click("Add function", console.dialog)
    function = {"What it does": "Finds an order", "Callback URL": "https://shop.example/order"}
    console.fill({"Name": "Help", "Function name": "no spaces", **function})
    console.click("Create", console.dialog)
    expect(console.field("Function name")).to_have_attribute("aria-invalid", "true")
    console.submit({"Function name": "find_order", "Headers (JSON)": '{"X-Key": "secret"}'})
    console.act_on("Help", "Edit")
    console.dialog.get_by_text("Worker and functions").click()
    console.submit({"What it does": "Finds any order"})
    agent = newest(tenant, "agents")
    assert agent["collection_ids"] == [newest(tenant, "collections")["id"]]
    [saved] = agent["protocol_functions"]
    assert (saved["description"], saved["header_names"]) == ("Finds any order", ["X-Key"])

    console.open("API keys")
    console.click("Public")
    console.click("Create public key")
    console.field("Help").check()
    console.dialog.get_by_text("Limits for each visitor's IP address").click()
    console.field("Requests per day").last.fill("50")
    console.submit({"Allowed origins": "https://shop.example"})
    assert console.take_secret().startswith("pk-pub_")
    key = newest(tenant, "api-keys", type="public")
    assert (key["agent_ids"], key["allowed_origins"]) == ([agent["id"]], ["https://shop.example"])
    assert key["collection_ids"] == agent["collection_ids"]
    assert key["rate_limits"]["per_address"]["rpd_limit"] == 50


def test_provider_keys_webhooks_apps_and_settings(console, tenant, provider, model):
    console.sign_in(tenant.key, "provider-keys")
    provider.enqueue(error(401))
    console.click("Test")
    expect(console.row(model.provider_slug)).to_contain_text("Failed")
    console.act_on(model.provider_slug, "Edit")
    console.submit({"New API key": "sk-replaced"})
    console.click("Test")
    expect(console.row(model.provider_slug)).to_contain_text("Works")
    assert provider.requests[-1].headers["authorization"] == "Bearer sk-replaced"

    console.open("Webhooks")
    console.click("Create webhook")
    console.dialog.get_by_label("budget.low_balance").check()
    console.submit({"URL": "https://app.example/hook"})
    assert console.take_secret().startswith("whsec_")
    assert newest(tenant, "webhooks")["events"] == ["budget.low_balance"]

    console.open("MCP apps")
    console.click("Add MCP app")
    console.field("Authentication").select_option("Fixed headers")
    headers = {"Headers (JSON)": '{"X-Key": "secret"}'}
    console.submit({"Slug": "shop", "Server URL": "https://shop.example/mcp", **headers})
    assert newest(tenant, "mcp/apps")["header_names"] == ["X-Key"]
    console.act_on("shop", "Edit")
    console.field("Authentication").select_option("oauth")
    urls = {"Authorization URL": "https://id.example/a", "Token URL": "https://id.example/t"}
    console.submit({"Client id": "client", "Scopes": "orders", **urls})
    expect(console.row("shop")).to_contain_text("OAuth")
    console.act_on("shop", "Edit")
    console.submit({"Server URL": "https://shop.example/v2"})
    expect(console.row("shop.example/v2")).to_contain_text("OAuth")
    console.act_on("shop", "Edit")
    console.submit({"Scopes": ""})
    oauth = newest(tenant, "mcp/apps")["oauth"]
    assert (oauth["client_id"], oauth["scopes"]) == ("client", [])

    console.open("Settings")
    defaults = console.main.get_by_role("region", name="Defaults for end users")
    console.fill({"Monthly budget (USD)": "3", "Requests per day": "100"}, defaults)
    with console.page.expect_response(lambda reply: reply.request.method == "PATCH"):
        console.click("Save", defaults)
    settings = tenant.http.get(tenant.path).json()["settings"]
    assert (settings["default_budget_usd"], settings["default_rate_limits"]["rpd_limit"]) == (
        3,
        100,
    )
    console.click("New hook key")
    console.submit()
    assert console.take_secret().startswith("whsec_")
    console.click("Delete platform")
    slug = tenant.record["slug"]
    console.submit({f"Type {slug} to confirm": slug})
    expect(console.page.get_by_role("alert")).to_contain_text("has been deleted")
    assert tenant.http.get("/v1/me").status_code == 401


def test_an_operator_opens_a_platform_and_prices_a_model(console, stack, provider):
    name = f"console-{uuid.uuid4().hex[:12]}"
    console.sign_in(stack.admin_key, "providers")
    console.click("Create provider")
    console.field("Has OpenAI's Responses API").check()
    console.submit({"Slug": name, "Base URL": f"{provider.url}/v1"})
    [made] = (each for each in listed(stack.admin, "/v1/admin/providers") if each["slug"] == name)
    assert made["responses_api"] is True

    console.open("Models and prices")
    console.click("Create model")
    console.pick("Provider", name)
    prices = {"Input price": "0.15", "Output price": "0.6"}
    console.submit({"Slug": name, "Provider's name for the model": "upstream", **prices})
    console.fill({"Search": name}, console.main)
    console.act_on(name, "Edit")
    console.submit({"Output price": "0.075"})
    expect(console.row(name)).to_contain_text("$0.15$0.075")

    console.open("Platforms")
    console.click("Create platform")
    console.field("Let the platform top up its own wallet").uncheck()
    console.submit({"Name": name})
    owner = stack.client(console.take_secret())
    console.act_on(name, "Top up wallet")
    console.submit({"Amount (USD)": "40"})
    path = f"/v1/platforms/{owner.get('/v1/me').json()['platform_id']}"
    assert owner.get(path).json()["self_topup"] is False
    assert owner.get(path).json()["settings"] == {"fit_output_to_budget": True}
    assert owner.get(f"{path}/wallet").json()["balance"] == 40

    console.open("Admin keys")
    console.click("Create admin key")
    console.submit({"Name": name})
    admin = stack.client(console.take_secret())
    assert admin.get("/v1/admin/platforms").status_code == 200
    console.act_on(name, "Revoke")
    console.submit()
    assert admin.get("/v1/admin/platforms").status_code == 401
    stack.settle()
    console.open("Audit log")
    expect(console.row("DELETE").first).to_contain_text("/v1/admin/api-keys/")


def test_editing_a_model_loses_nothing_that_the_form_does_not_show(
    console, stack, tenant, provider
):
    prices = {"input_usd_per_mtok": 3.125, "output_usd_per_mtok": 9}
    unseen = {
        "long_context": prices | {"above_input_tokens": 200_000},
        "price_changes": [prices | {"starts_on": "2099-01-01"}],
        "profile": {"vendor": "openai"},
        "service_tiers": {"flex": 0.5},
        "cache_read_usd_per_mtok": 1e-7,
    }
    model = provider.serve(tenant, prices=prices | unseen, retires_on="2099-01-01")
    path = f"/v1/admin/models/{model.id}"
    [before] = created(stack.admin.get(path))["provider_configs"]
    console.sign_in(stack.admin_key, "models")
    console.fill({"Search": model.slug}, console.main)
    console.act_on(model.slug, "Edit")
    console.dialog.get_by_text("Prices for caching").click()
    more = {"Audio input": "40", "One web search (USD)": "0,01", "One-hour cache write": "6"}
    console.submit(more | {"Context window": "1,000,000", "Service tiers": "flex 0.5\nfast: 2,5"})
    after = created(stack.admin.get(path))
    assert (after["context_window"], after["retires_on"]) == (1_000_000, "2099-01-01")
    assert after["provider_configs"] == [
        before
        | {"audio_input_usd_per_mtok": 40, "usd_per_search": 0.01, "cache_write_1h_usd_per_mtok": 6}
        | {"service_tiers": {"flex": 0.5, "fast": 2.5}}
    ]


def test_a_role_stands_in_for_a_key_and_gives_its_external_id(console, stack, tenant, provider):
    bedrock = provider.register(stack, "bedrock")
    role = "arn:aws:iam::210987654321:role/models"
    console.sign_in(tenant.key, "provider-keys")
    console.click("Add provider key")
    console.pick("Provider", bedrock["slug"])
    console.field("Authenticate with").select_option("role")
    console.submit({"Name": "Our account", "Role ARN": role})
    expect(console.dialog.locator(".copyable code")).to_have_text(
        newest(tenant, "llm-configs")["external_id"]
    )
    console.click("Close", console.dialog)
    expect(console.row("Our account")).to_contain_text(role)
    console.act_on("Our account", "Edit")
    console.field("Authenticate with").select_option("key")
    console.submit({"New API key": "a-long-enough-bedrock-key-wxyz"})
    expect(console.row("Our account")).to_contain_text("••••wxyz")
