"""Works the console as a person does: by the roles and labels of what is on the screen."""

import csv
import re
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.support.callers import created
from tests.support.provider import Reply


def behind_prefix(stack, proxy, prefix):
    """Make a scripted server pass GETs under a prefix to the gateway. Returns its origin."""

    def forward(request):
        if not request.path.startswith(f"{prefix}/"):
            return Reply({}, 403)
        client = stack.client(request.headers.get("authorization", "").removeprefix("Bearer "))
        reply = client.get(request.path.removeprefix(prefix))
        kept = ("content-type", "content-security-policy", "cache-control")
        headers = {name: value for name, value in reply.headers.items() if name in kept}
        return Reply(reply.content, reply.status_code, headers)

    proxy.always(forward)
    return proxy.url.replace("127.0.0.1", "localhost")


def losing_the_reply(tenant):
    """For `page.route`: the gateway carries out the POST, and the page never hears of it."""

    def lose(route):
        request = route.request
        created(tenant.http.post(request.url, content=request.post_data, headers=request.headers))
        route.abort()

    return lose


class Console:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.main = page.get_by_role("main")
        self.dialog = page.get_by_role("dialog")
        self.requests, self.violations = [], []
        page.emulate_media(reduced_motion="reduce")
        page.on("request", lambda request: self.requests.append(request))
        page.on("console", self._note)

    def _note(self, message):
        if re.search("Content.Security.Policy|Trusted", message.text):
            self.violations.append(message.text)

    @property
    def origins(self):
        return {urlsplit(request.url).netloc for request in self.requests} - {""}

    def submit_key(self, key):
        self.page.get_by_label("API key").fill(key)
        self.page.keyboard.press("Enter")

    def sign_in(self, key, at=""):
        self.page.goto(f"{self.url}#/{at}")
        self.submit_key(key)
        self.page.locator(".page").wait_for()
        self.wait_until_loaded()

    def wait_until_loaded(self):
        self.page.locator(".skeleton, div[aria-busy]").first.wait_for(state="detached")

    def open(self, title):
        self.page.get_by_role("navigation").get_by_role("link", name=title, exact=True).click()
        self.page.get_by_role("heading", name=title, level=1).wait_for()
        self.wait_until_loaded()

    def click(self, name, within=None):
        (within or self.main).get_by_role("button", name=name, exact=True).click()

    def act_on(self, name, action):
        self.click(f"Actions for {name}")
        self.page.get_by_role("menuitem", name=action, exact=True).click()

    def row(self, text):
        return self.main.get_by_role("row").filter(has_text=text)

    def field(self, label, within=None):
        return (within or self.dialog).get_by_label(label, exact=True)

    def pick(self, label, option, within=None):
        self.field(label, within).fill(option)
        self.page.get_by_role("option", name=option).first.click()

    def fill(self, values, within=None):
        for label, value in values.items():
            self.field(label, within).fill(value)

    def submit(self, values=None):
        """Fill in the open dialog, send it, and wait for it to go."""
        self.fill(values or {})
        self.dialog.locator("[type=submit]").click()
        self.dialog.locator("form").wait_for(state="detached")

    def take_secret(self):
        secret = self.dialog.locator(".copyable code").inner_text()
        self.click("Done", self.dialog)
        expect(self.dialog).to_have_count(0)
        return secret

    def ask(self, message):
        self.field("Message", self.main).fill(message)
        self.page.keyboard.press("Enter")
        return self.main.locator(".answer").last

    def choose_sheet(self, content):
        self.click("Import")
        file = {"name": "customers.csv", "mimeType": "text/csv", "buffer": content}
        self.field("CSV file").set_input_files(file)

    def take_keys(self):
        """Those of an import, by external id."""
        rows = self.export("Download keys", self.dialog)
        self.click("Done", self.dialog)
        expect(self.dialog).to_have_count(0)
        return {row["external_id"]: row["raw_key"] for row in rows}

    def export(self, button="Export CSV", within=None):
        with self.page.expect_download() as download:
            self.click(button, within)
        with download.value.path().open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))
