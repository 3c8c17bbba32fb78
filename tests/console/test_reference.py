"""The rendered API reference, in Chromium."""

from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.console.driver import behind_prefix

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("prefix", "path"), [("", "/docs"), ("/prod", "/docs/")])
def test_it_renders_from_the_gateway_alone_with_no_error(page, stack, new_provider, prefix, path):
    origin = behind_prefix(stack, new_provider(), prefix) if prefix else stack.base_url
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.goto(origin + prefix + path)
    expect(page.locator(".info .title")).to_contain_text("Tollgate")
    paths = stack.client().get("/openapi.json").json()["paths"]
    search = page.locator(".operation-filter-input")
    for route, field in {
        "/statements/{month}": "is_final",
        "/chat/completions": "stream_options",
    }.items():
        [path_of_route] = (name for name in paths if name.endswith(route))
        search.fill(route)
        expect(page.locator(".opblock-summary-path")).to_have_text([path_of_route])
        page.locator(".opblock-summary-control").click()
        expect(page.locator(".opblock-body")).to_contain_text(field)
    expect(page.locator(".errors-wrapper")).to_have_count(0)
    assert errors == []
    fetched = [url for url in requests if urlsplit(url).scheme not in ("data", "blob")]
    assert all(url.startswith(f"{origin}{prefix}/") for url in fetched)
