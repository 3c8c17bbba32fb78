"""The console in Chromium: the first run, sessions, hostile text, and the keyboard."""

import pytest
from playwright.sync_api import expect

from tests.console.driver import behind_prefix, losing_the_reply
from tests.support.callers import created
from tests.support.furnishing import furnish
from tests.support.provider import CUT, Gate, chat, usage

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def test_from_sign_in_to_a_first_answer_its_cost_and_a_revoked_key(
    console, stack, tenant, other_tenant, provider
):
    model = provider.serve(other_tenant)
    page, main = console.page, console.main
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    console.sign_in(f"  {tenant.key} ")
    expect(main).to_contain_text("0 of 4 steps done")

    console.click("Add provider key")
    console.pick("Provider", model.provider_slug)
    console.submit({"API key": "sk-my-own"})
    expect(main).to_contain_text("1 of 4 steps done")
    console.click("Top up")
    console.submit({"Amount (USD)": "25"})
    expect(main).to_contain_text("2 of 4 steps done")

    console.click("Create key")
    console.submit({"Name": "Backend"})
    expect(console.dialog.get_by_role("button", name="Copy")).to_be_focused()
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")
    expect(console.dialog).to_contain_text("Copied")
    key = console.take_secret()
    assert page.evaluate("navigator.clipboard.readText()") == key
    assert stack.client(key).get("/v1/me").json()["scopes"] == ["inference"]
    assert key not in page.content()

    gate = Gate()
    provider.enqueue(chat("The first half", gate, ", and the rest.", usage=usage(10, 2000)))
    console.click("Open playground")
    answer = console.ask("Hello")
    expect(answer).to_have_text("The first half", use_inner_text=True)
    gate.release()
    expect(answer).to_contain_text("The first half, and the rest.")
    expect(answer).to_contain_text("10 tokens in, 2,000 out")
    assert provider.requests[-1].headers["authorization"] == "Bearer sk-my-own"

    console.open("Overview")
    expect(main.get_by_role("group", name="Spend", exact=True)).to_contain_text("$0.004")
    expect(main.get_by_role("region", name="Spend by model")).to_contain_text(model.slug)
    expect(main).not_to_contain_text("Get started")
    chart = main.get_by_role("group", name="Spend by day")
    chart.focus()
    expect(chart.get_by_role("status")).to_contain_text("Spend$0.004Requests1")
    page.keyboard.press("ArrowLeft")
    expect(chart.get_by_role("status")).to_contain_text("Spend$0.00Requests0")
    console.click("Table")
    expect(main.get_by_role("row").nth(1)).to_contain_text("$0.004010")
    console.open("Wallet")
    expect(console.row("Model call")).to_contain_text("\u2212$0.004010$24.995990")

    console.open("API keys")
    console.act_on("Backend", "Revoke")
    console.submit()
    expect(console.row("Backend")).to_contain_text("Revoked")
    assert stack.client(key).get("/v1/me").status_code == 401


def test_every_page_shows_markup_as_text_and_fits_a_phone(console, stack, provider):
    tenant = stack.new_tenant(name=MARKUP)
    ids = furnish(tenant, provider)
    user, collection = f"end-users/{ids['endUserId']}", f"collections/{ids['collectionId']}"
    renamed = {
        f"api-keys/{tenant.key_id}": "name",
        user: "display_name",
        f"agents/{ids['agentId']}": "name",
        collection: "description",
        f"mcp/apps/{ids['appId']}": "name",
        f"webhooks/{ids['webhookId']}": "description",
        f"users/{ids['userId']}": "name",
        f"groups/{ids['groupId']}": "name",
        f"plans/{ids['planId']}": "name",
        f"llm-configs/{ids['configId']}": "name",
        f"roles/{ids['roleId']}": "name",
    }
    for path, field in renamed.items():
        created(tenant.http.patch(f"{tenant.path}/{path}", json={field: MARKUP}))
    created(
        tenant.http.post(f"{tenant.path}/wallet/topup", json={"amount": 1, "description": MARKUP})
    )
    created(tenant.new_key(end_user_id=ids["endUserId"]).chat(ids["agentId"]))
    stack.settle()

    page = console.page
    page.set_viewport_size({"width": 360, "height": 740})
    console.sign_in(tenant.key, "settings")
    links = [link.get_attribute("href") for link in page.locator("nav a").all()]
    assert len(links) == 19
    for address in [*links, f"#/{user}", f"#/{collection}"]:
        shown = page.locator(".page").element_handle()
        page.goto(console.url + address)
        shown.wait_for_element_state("hidden")
        console.wait_until_loaded()
        expect(console.main.locator(".failure, img")).to_have_count(0)
        if address not in ("#/playground", "#/requests", "#/settings"):
            expect(console.main).to_contain_text(MARKUP)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, address

    console.click("Menu", page)
    expect(page.get_by_role("complementary")).to_contain_text(MARKUP)
    console.open("Playground")
    provider.enqueue(chat(MARKUP))
    console.pick("Model", MARKUP, console.main)
    expect(console.ask(MARKUP)).to_contain_text(MARKUP)
    # Even a slip in the console's own code could not make markup of it.
    with pytest.raises(Exception, match="TrustedHTML"):
        page.evaluate("text => { document.body.innerHTML = text }", MARKUP)
    console.violations = [text for text in console.violations if "TrustedHTML" not in text]


@pytest.mark.parametrize("path", ["/prod/console", "/llm/prod/console/"])
def test_it_works_under_a_prefix_on_another_host(console, stack, tenant, new_provider, path):
    prefix, proxy = path.partition("/console")[0], new_provider()
    origin = behind_prefix(stack, proxy, prefix)
    console.url = origin + path
    console.sign_in(tenant.key)
    expect(console.main).to_contain_text("Get started")
    files = {request.path for request in proxy.requests if "/v1/" not in request.path}
    assert len(files) <= 19
    console.open("Settings")
    expect(console.main).to_contain_text(f"{origin}{prefix}/v1")
    assert all(request.path.startswith(f"{prefix}/") for request in proxy.requests)

    proxy.requests.clear()
    console.page.reload()
    expect(console.main).to_contain_text("Base URL")
    assert [each.path for each in proxy.requests if each.path.endswith((".js", ".css"))] == []


def test_the_key_lives_in_its_tab_until_it_is_revoked(console, tenant):
    page, key = console.page, tenant.new_key(scopes=[])
    page.goto(console.url)
    refusals = {
        tenant.new_end_user().key: "takes a platform or admin key",
        f"“{key.key}”": "Paste the key alone",
        key.key[:-1]: "Invalid API key",
    }
    for wrong, reason in refusals.items():
        console.submit_key(wrong)
        expect(page.get_by_role("alert")).to_contain_text(reason)
    console.submit_key(key.key)
    console.click("Theme: system", page)
    console.click("Theme: light", page)
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "dark")
    expect(console.main).to_contain_text("Get started")
    assert key.key not in str(page.context.storage_state())
    assert not any(key.key in request.url for request in console.requests)

    other_tab = page.context.new_page()
    other_tab.goto(console.url)
    expect(other_tab.get_by_role("heading", name="Sign in")).to_be_visible()
    other_tab.close()

    console.wait_until_loaded()
    tenant.http.delete(key.path)
    page.get_by_role("link", name="Roles").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("Invalid API key")
    assert page.evaluate("sessionStorage.length") == 0


def test_a_narrow_key_sees_what_it_may_and_is_told_the_rest(console, tenant):
    mine, theirs = tenant.new_end_user(display_name="Mine"), tenant.new_end_user(display_name="Not")
    console.sign_in(tenant.new_key(scopes=[f"end_users:read:{mine.id}"]).key)
    page, main = console.page, console.main
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(
        ["Overview", "End users"]
    )
    expect(main).to_contain_text("usage.read")
    console.open("End users")
    expect(main.get_by_role("link")).to_have_text(["Mine"])
    expect(main.get_by_role("button")).to_have_text(["Export CSV"])
    messages = {
        f"end-users/{theirs.id}": "You may not see this",
        "wallet": "It needs the permission wallet.read",
        "end-users/../wallet": "No such page",
    }
    for address, message in messages.items():
        page.goto(f"{console.url}#/{address}")
        expect(main).to_contain_text(message)
    console.click("Sign out", page)
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_the_playground_tells_of_refusals_breaks_and_stops(console, tenant, provider):
    provider.serve(tenant, fund=0)
    console.sign_in(tenant.key, "playground")
    expect(console.ask("Hello").get_by_role("link")).to_have_text("Open the wallet")
    expect(console.field("Message", console.main)).to_have_value("Hello")

    tenant.fund(5)
    gate = Gate()
    provider.enqueue(chat("Half", CUT), chat("Slow", gate, "ly"))
    broken = console.ask("One")
    expect(broken).to_contain_text("Half")
    expect(broken.locator(".notice")).to_be_visible()
    stopped = console.ask("Two")
    expect(stopped).to_contain_text("Slow")
    console.click("Stop")
    expect(stopped).to_contain_text("SlowStopped")
    gate.release()
    sent = [message["content"] for message in provider.requests[-1].json["messages"]]
    assert sent == ["One", "Half", "Two"]


def test_a_list_pages_and_exports_without_formulas(console, tenant):
    names = {
        "=1+1": "'=1+1",
        "+1": "'+1",
        "-1": "'-1",
        "@SUM(A1)": "'@SUM(A1)",
        "a;=1+1": "a;'=1+1",
        'Café "a, b"-c': 'Café "a, b"-c',
    }
    names |= {f"Plain {number}": f"Plain {number}" for number in range(15)}
    for name in names:
        tenant.new_end_user(display_name=name)
    console.sign_in(tenant.key, "end-users")
    expect(console.main).to_contain_text("20 of 21")
    console.click("Next page")
    expect(console.main.get_by_role("link")).to_have_text(["=1+1"])
    assert [row["display_name"] for row in reversed(console.export())] == list(names.values())


def test_logs_are_filtered_and_the_filter_is_in_the_address(console, stack, tenant, model):
    first, second = (tenant.new_end_user(display_name=name) for name in ("First", "Second"))
    for user in (first, second, second):
        user.chat(model)
    first.http.get(tenant.path)
    stack.settle()
    console.sign_in(tenant.key, "usage-log")
    expect(console.row(model.slug)).to_have_count(3)
    console.pick("End user", "Second", console.main)
    expect(console.row(model.slug)).to_have_count(2)
    console.page.reload()
    expect(console.field("End user", console.main)).to_have_value("Second")
    assert [row["end_user_id"] for row in console.export()] == [second.id] * 2
    console.fill({"To": "2020-01-01"}, console.main)
    expect(console.main).to_contain_text("Nothing matches")

    console.open("Audit log")
    console.fill({"HTTP status": "403"}, console.main)
    console.page.keyboard.press("Enter")
    expect(console.row("GET")).to_have_count(1)
    expect(console.row("GET")).to_contain_text("First")
    console.fill({"HTTP status": ""}, console.main)
    console.field("Show", console.main).select_option("Hide reads")
    expect(console.row("/v1/chat/completions")).to_have_count(3)
    expect(console.row("GET")).to_have_count(0)


def test_failures_can_be_retried_and_a_lost_reply_moves_money_once(console, tenant):
    page = console.page
    page.route("**/wallet", lambda route: route.abort(), times=1)
    console.sign_in(tenant.key, "wallet")
    expect(console.main.get_by_role("alert")).to_contain_text("could not be reached")
    console.click("Try again")

    page.route("**/wallet/topup", losing_the_reply(tenant), times=1)
    console.click("Top up")
    console.fill({"Amount (USD)": "7"})
    page.keyboard.press("Enter")
    expect(console.dialog).to_contain_text("could not be reached")
    assert tenant.http.get(f"{tenant.path}/wallet").json()["balance"] == 7
    console.submit()
    assert tenant.http.get(f"{tenant.path}/wallet").json()["balance"] == 7

    page.route("**/pages/roles.js", lambda route: route.fulfill(status=404), times=1)
    page.get_by_role("link", name="Roles").click()
    expect(console.main).to_contain_text("Reload the page")
    console.click("Try again")
    expect(console.row("developer")).to_be_visible()


def test_a_key_is_rotated_by_keyboard_and_the_tab_follows_it(console, stack, tenant):
    page = console.page
    console.sign_in(tenant.key, "api-keys")
    opener = console.main.get_by_role("button", name="Actions for Default key")
    opener.focus()
    for key in ("Enter", "ArrowDown", "Enter", "Escape"):
        page.keyboard.press(key)
    expect(opener).to_be_focused()
    for key in ("Enter", "ArrowDown", "Enter", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    successor = console.take_secret()
    expect(console.row("This tab")).to_contain_text(successor[:16])
    assert tenant.http.get("/v1/me").status_code == 401
    assert stack.client(successor).get("/v1/me").status_code == 200
