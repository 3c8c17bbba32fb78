"""What people really type into the console, and what it shows them back."""

import pytest
from playwright.sync_api import expect

from tests.console.driver import Console
from tests.support.callers import created
from tests.support.provider import chat, usage

pytestmark = pytest.mark.slow

READ = """async ([texts, isWhole]) => {
  const folder = document.querySelector("script").src;
  const { readNumber } = await import(new URL("lib/numbers.js", folder));
  const read = (text) => { try { return readNumber(text, { isWhole }) } catch { return null } };
  return Object.fromEntries(texts.map((text) => [text, read(text)]));
}"""
AMOUNTS = {
    **dict.fromkeys(["5", "5,00", "5.00", " $5 ", "5,0 USD", "5.", "\uff15", "5%"], 5),
    **dict.fromkeys(["1,250.50", "1.250,50", "1 250,5", "1'250.50", "1\u202f250,50 $"], 1250.5),
    **{"0,125": 0.125, ",5": 0.5, "1e-7": 1e-7, "1,000,000": 1e6, "1,25,000": 125_000},
    **dict.fromkeys(["1,250", "5,0,0", "5 00", "€5", "5k", "five", "0x10", "1e999", "."], None),
}
COUNTS = {"1,000": 1000, "1.000": 1000, "10 000": 10_000, "5,00": 5, "1,5": None, "2.5": None}
MARKDOWN = """# Title
**Bold** and `a < b` &amp; [safe](https://example.com/a) [bad](javascript:alert(1))

![pixel](https://example.com/pixel.png) <script>alert(1)</script>

2. second
   - [x] nested

| Left | Right |
|---|--:|
| 1 | 2 |

```html
<b>&amp;</b>
```"""


@pytest.mark.parametrize(("locale", "three_decimals"), [("en-US", 3.125), ("de-DE", None)])
def test_a_number_means_what_was_meant_or_is_refused(browser, stack, locale, three_decimals):
    amounts = AMOUNTS | {"3.125": three_decimals, "3.1250": 3.125}
    with browser.new_context(locale=locale) as context:
        page = Console(context.new_page(), f"{stack.base_url}/console").page
        page.goto(f"{stack.base_url}/console")
        assert page.evaluate(READ, [list(amounts), False]) == amounts
        assert page.evaluate(READ, [list(COUNTS), True]) == COUNTS


def test_five_comma_zero_zero_is_five_dollars_key_by_key(console, tenant):
    user = tenant.new_end_user()

    def type_in(label, text, within=None):
        console.field(label, within).clear()
        console.field(label, within).press_sequentially(text)

    console.sign_in(tenant.key, f"end-users/{user.id}")
    console.click("Set a budget")
    type_in("Cap (USD)", "1,250")
    console.click("Save", console.dialog)
    expect(console.dialog).to_contain_text("Write 1250 or 1.25.")
    type_in("Cap (USD)", "5,00")
    console.submit()
    console.click("Top up")
    expect(console.dialog).to_contain_text("in every later period too")
    type_in("Amount (USD)", "2,5")
    console.submit()
    expect(console.row("Top-up")).to_contain_text("+$2.500000")
    console.click("Set limits")
    type_in("Tokens per minute", "10,000")
    console.submit()
    assert user.http.get("/v1/me/budget").json()["max_usd"] == 7.5
    assert user.http.get("/v1/me/rate-limits").json()["tpm_limit"] == 10_000

    console.open("Settings")
    low = console.main.get_by_role("region", name="When money runs low")
    type_in("Warn when the wallet falls to (USD)", "12,50", low)
    console.field("Shorten answers to fit the budget", low).check()
    with console.page.expect_response(lambda reply: reply.request.method == "PATCH"):
        console.click("Save", low)
    settings = created(tenant.http.get(tenant.path))["settings"]
    assert settings == {"wallet_low_balance_usd": 12.5, "fit_output_to_budget": True}


def test_a_plans_budget_says_where_it_comes_from(console, tenant):
    tenant.new_plan("free", budget={"max_usd": 3}, rate_limits={"rpm_limit": 9})
    user = tenant.new_end_user(plan="free")
    console.sign_in(tenant.key, f"end-users/{user.id}")
    for name in ("Budget", "Rate limits"):
        card = console.main.get_by_role("region", name=name, exact=True)
        expect(card).to_contain_text("From their plan")
    console.click("Top up")
    expect(console.dialog).to_contain_text("this month only")
    console.page.keyboard.press("Escape")
    console.act_on("the budget", "Edit")
    console.submit({"Cap (USD)": "4"})
    expect(console.main).to_contain_text("Set for this end user")
    console.act_on("the budget", "Remove")
    console.submit()
    expect(console.main).to_contain_text("left of $3.00")


def test_escape_asks_before_it_discards_a_form(console, tenant):
    page = console.page
    question = page.get_by_role("dialog", name="Discard your changes?")
    console.sign_in(tenant.key, "plans")
    console.click("Create plan")
    page.keyboard.press("Escape")
    expect(console.dialog).to_have_count(0)

    console.click("Create plan")
    console.fill({"Slug": "typed"})
    for _ in range(3):
        page.keyboard.press("Escape")
        expect(question).to_be_visible()
        page.keyboard.press("Escape")
        expect(question).to_have_count(0)
    expect(console.field("Slug")).to_have_value("typed")
    console.click("Close", console.dialog)
    console.click("Discard", question)
    expect(console.dialog).to_have_count(0)


def test_on_a_phone_the_hint_to_choose_a_model_is_in_view(console, tenant, provider):
    page = console.page
    provider.serve(tenant), provider.serve(tenant)
    page.set_viewport_size({"width": 390, "height": 664})
    console.sign_in(tenant.key, "playground")
    console.fill({"Message": "Hello"}, console.main)
    console.click("Send")
    hint = console.main.get_by_text("Choose one from the list.")
    expect(hint).to_be_in_viewport(ratio=1)
    bar = page.locator(".top-bar").bounding_box()
    assert console.field("Model", console.main).bounding_box()["y"] > bar["y"] + bar["height"]
    expect(console.field("Message", console.main)).to_have_value("Hello")


def test_the_playground_renders_markdown_safely_and_tells_the_cost(
    console, tenant, provider, model
):
    provider.enqueue(chat(MARKDOWN[:30], MARKDOWN[30:], usage=usage(10, 2000)))
    console.sign_in(tenant.key, "playground")
    answer = console.ask("Hello")
    expect(answer).to_contain_text("cost $0.00401")
    expect(answer.get_by_role("heading")).to_have_text("Title")
    expect(answer.locator("strong")).to_have_text("Bold")
    expect(answer.locator("code")).to_have_text(["a < b", "<b>&amp;</b>"])
    expect(answer.locator("ol[start='2'] ul")).to_have_text("☑ nested")
    expect(answer.get_by_role("cell")).to_have_text(["1", "2"])
    expect(answer).to_contain_text("& safe bad")
    expect(answer).to_contain_text("<script>alert(1)</script>")
    expect(answer.get_by_role("link")).to_have_text(["safe", "Image: pixel"])
    expect(answer.locator("img, script, b")).to_have_count(0)
