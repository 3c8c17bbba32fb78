"""Redraws the manual's pictures. Not part of the suite: name this file to pytest."""

from pathlib import Path

from playwright.sync_api import expect

from tests.console.driver import Console
from tests.console.sample import Sample

IMAGES = Path(__file__).parents[2] / "docs/images"
MOST_BYTES = 250_000


def test_draw_the_pictures(browser, stack, provider):
    def draw(name):
        assert len(page.screenshot(path=IMAGES / f"{name}.png")) < MOST_BYTES

    tenant = Sample(stack, provider).tenant
    page = browser.new_page(viewport={"width": 1320, "height": 910}, device_scale_factor=1.25)
    console = Console(page, f"{stack.base_url}/console")
    console.sign_in(tenant.key)
    page.locator(".chart rect").nth(18).hover()
    expect(page.locator(".tooltip")).to_contain_text("Spend")
    draw("console")
    page.set_viewport_size({"width": 1320, "height": 780})
    console.open("Statements")
    draw("statement")
    console.open("End users")
    for name in ("Test Kitchen", "Mock Travel"):
        console.field(f"Select {name}", console.main).check()
    draw("end-users")
