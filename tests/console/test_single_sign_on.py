"""Signing in through a real OpenID provider, in Chromium."""

import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
import time_machine
from playwright.sync_api import expect

from tests.console.driver import Console
from tests.support.callers import created

pytestmark = pytest.mark.slow

TOOLS = Path(__file__).parents[2] / ".tools"


@pytest.fixture
def issuer(stack, tenant, allow_private_urls):
    package = next(TOOLS.glob("**/node_modules/oidc-provider"), None)
    if not (package and (node := shutil.which("node"))):
        pytest.skip("Needs Node.js, and npm's oidc-provider in .tools/ (scripts/test installs it)")
    script = Path(__file__).with_name("identity_provider.mjs")
    command = [node, script, package, f"{stack.base_url}/console?platform={tenant.id}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env={}) as server:
        try:
            yield next(line.split()[1] for line in server.stdout if line.startswith("issuer "))
        finally:
            server.terminate()


@pytest.fixture
def console(page, stack, tenant, issuer):
    """Ada is an owner of the platform."""
    trust(tenant, issuer=issuer, audience="api", jwks_url=f"{issuer}/jwks", client_id="console")
    roles = created(tenant.http.get(f"{tenant.path}/roles"))["data"]
    owner = [role["id"] for role in roles if role["name"] == "owner"]
    ada = {"name": "Ada", "external_id": "ada", "role_ids": owner}
    created(tenant.http.post(f"{tenant.path}/users", json=ada))
    driver = Console(page, f"{stack.base_url}/console")
    yield driver
    assert driver.violations == []
    assert driver.origins <= {urlsplit(url).netloc for url in (stack.base_url, issuer)}


def trust(tenant, **oidc):
    created(tenant.http.patch(tenant.path, json={"settings": {"oidc": oidc}}))


def begin(console, tenant, at=""):
    console.page.goto(f"{console.url}#/{at}")
    console.page.get_by_label("Your platform's slug").fill(tenant.record["slug"].upper())
    console.page.keyboard.press("Enter")


def log_in(page, account):
    page.get_by_label("Account").fill(account)
    page.get_by_role("button", name="Log in").click()


def an_hour_later():
    return time_machine.travel(datetime.now(UTC) + timedelta(hours=1))


def test_a_user_signs_in_works_as_themselves_and_signs_out(console, stack, tenant, model):
    page = console.page
    begin(console, tenant, "plans")
    log_in(page, "ada")
    expect(page.get_by_role("heading", name="Plans", level=1)).to_be_visible()
    expect(page.get_by_role("complementary")).to_contain_text("Ada")
    assert page.url == f"{console.url}#/plans"
    asked = next(parse_qs(urlsplit(it.url).query) for it in console.requests if "/auth?" in it.url)
    assert asked["code_challenge_method"] == ["S256"]
    assert len({asked[name][0] for name in ("state", "nonce", "code_challenge")}) == 3

    console.click("Create plan")
    console.submit({"Slug": "free"})
    page.reload()
    console.open("Playground")
    expect(console.ask("Hello")).to_contain_text("tokens in")
    stack.settle()
    rows = created(tenant.http.get(f"{tenant.path}/audit-logs?writes_only=true"))["data"]
    [row] = [row for row in rows if row["endpoint"].endswith("/plans")]
    assert (row["api_key_id"], bool(row["user_id"])) == (None, True)
    assert "eyJ" not in str(page.context.storage_state())

    # The provider still knows her, and must ask all the same.
    console.click("Sign out", page)
    console.click("Continue with single sign-on", page)
    log_in(page, "stranger")
    expect(page.get_by_role("alert")).to_contain_text("no user whose external id is stranger")
    console.click("Continue with single sign-on", page)
    page.get_by_role("button", name="Refuse").click()
    expect(page.get_by_role("alert")).to_contain_text("You chose not to.")


def test_an_expired_sign_in_is_renewed_without_losing_the_form(console, tenant):
    page = console.page
    # She is a customer too, and the apps' audience is the console's.
    tenant.new_end_user(external_id="ada")
    trust(tenant, audience="console")
    begin(console, tenant, "plans")
    log_in(page, "ada")
    console.click("Create plan")
    console.fill({"Slug": "patient"})
    with an_hour_later():
        page.keyboard.press("Enter")
        expired = page.get_by_role("dialog", name="Your sign-in has expired")
        console.click("Sign in again", expired)
        expect(console.row("patient")).to_be_visible()
    assert created(tenant.http.get(f"{tenant.path}/plans"))["total"] == 1


def test_a_refresh_token_renews_it_unseen_until_the_user_is_switched_off(console, tenant):
    page = console.page
    trust(tenant, client_id="renewing")
    begin(console, tenant, "users")
    log_in(page, "ada")
    expect(console.row("Ada")).to_be_visible()
    with an_hour_later():
        console.open("Overview")
        expect(console.main).to_contain_text("Get started")
        assert sum(it.url.endswith("/console/token") for it in console.requests) == 2
        [ada] = created(tenant.http.get(f"{tenant.path}/users"))["data"]
        created(tenant.http.patch(f"{tenant.path}/users/{ada['id']}", json={"is_active": False}))
        page.reload()
        expect(page.get_by_role("alert")).to_contain_text("Sign in again")
        console.click("Continue with single sign-on", page)
        expect(page.get_by_role("alert")).to_contain_text("deactivated")


def test_an_answer_that_does_not_fit_the_attempt_signs_nobody_in(console, tenant, other_tenant):
    page = console.page
    answers = {
        "platform={other}&state={state}&code=c": "did not come from this platform's",
        "platform={own}&state={state}&code=c&iss=another": "did not come from this platform's",
        "platform={own}&state=forged&code=c": "not begun in this tab",
    }
    for answer, reason in answers.items():
        with page.expect_request("**/auth?*") as asked:
            begin(console, tenant)
        page.get_by_label("Account").wait_for()
        [state] = parse_qs(urlsplit(asked.value.url).query)["state"]
        query = answer.format(own=tenant.id, other=other_tenant.id, state=state)
        page.goto(f"{console.url}?{query}")
        expect(page.get_by_role("alert")).to_contain_text(reason)
    assert not any(it.url.endswith("/console/token") for it in console.requests)

    begin(console, other_tenant)
    expect(page.get_by_role("alert")).to_contain_text("No such platform with single sign-on")
