"""The console's and the reference's pages and files, over HTTP."""

import re
from urllib.parse import urljoin

import pytest

from console.files import CONSOLE
from docs.files import REFERENCE


@pytest.mark.parametrize("path", ["/console", "/console/", "/docs", "/docs/"])
def test_the_page_links_to_files_that_exist_and_can_be_kept(stack, path):
    visitor = stack.client()
    page = visitor.get(path)
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    assert page.headers["cache-control"] == "no-store"
    links = re.findall(r'(?:href|src)="([^"]+)"', page.text)
    assert any(link.endswith(".js") for link in links)
    for link in links:
        file = visitor.get(urljoin(path, link))
        assert file.status_code == 200, link
        assert "immutable" in file.headers["cache-control"]


def test_the_reference_names_no_host_to_load_from_and_stays_small(stack):
    assert "//" not in stack.client().get("/docs").headers["content-security-policy"]
    # Every function's code holds these files.
    assert sum(map(len, REFERENCE.files.values())) < 2_100_000


def test_no_field_is_the_browsers_number_control_which_drops_commas():
    assert not any(b'type: "number"' in content for content in CONSOLE.files.values())


def test_the_policy_allows_nothing_inline_foreign_or_framed(stack):
    policy = stack.client().get("/console").headers["content-security-policy"]
    directives = dict(directive.split(" ", 1) for directive in policy.split("; "))
    assert directives["default-src"] == directives["frame-ancestors"] == "'none'"
    assert directives.pop("require-trusted-types-for") == "'script'"
    assert set(directives.values()) == {"'none'", "'self'"}


@pytest.mark.parametrize(
    "file",
    [
        "app.js",
        "000000000000/app.js",
        "{version}/missing.js",
        "{version}/lib",
        "{version}/..%2Ffiles.py",
        "{version}/..%2Findex.html",
        "{version}/lib%2F..%2Fapp.js",
        "{version}/app.js%00",
    ],
)
def test_only_the_files_of_this_release_are_served(stack, file):
    reply = stack.client().get(f"/console/{file.format(version=CONSOLE.version)}")
    assert (reply.status_code, reply.json()["error"]["code"]) == (404, "not_found")
    assert reply.headers["cache-control"] == "no-store"
