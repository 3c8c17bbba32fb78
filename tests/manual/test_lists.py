"""What the manual lists by hand is what the code has."""

import re
from typing import get_args

from tests.manual.pages import PAGES, ROOT, prose
from tollgate.identity.tenants.settings import PlatformSettings
from tollgate.metering.webhooks.events import EventType
from tollgate.routes.api_reference.errors import CODES
from tollgate_cli.main import COMMANDS


def first_cells(name, heading):
    """The names in the first column of a section's tables."""
    section = prose(ROOT / "docs" / name).partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    cells = re.findall(r"^\| ([^|]*)", section, re.MULTILINE)
    return set(re.findall(r"`([^`]+)`", " ".join(cells)))


def test_error_codes():
    page = prose(ROOT / "docs/errors-and-limits.md")
    listed = {(int(status), code) for status, code in re.findall(r"\| (\d+) \| `(\w+)`", page)}
    assert all(code in CODES[status] for status, code in listed)
    assert {code for _, code in listed} == {code for codes in CODES.values() for code in codes}


def test_webhook_events():
    assert first_cells("webhooks.md", "Events") == set(get_args(EventType))


def test_platform_settings():
    listed = first_cells("plans.md", "Platform settings")
    assert listed == set(PlatformSettings.model_fields)


def test_commands():
    page = prose(ROOT / "docs/local-development.md")
    assert set(re.findall(r"^\| \[`tollgate (\w+)", page, re.MULTILINE)) == set(COMMANDS)


def test_each_route_that_a_page_names_exists(stack):
    def shape(path):
        whole = path.replace("$U", "$P/end-users/{id}").replace("$P", "/v1/platforms/{id}")
        return re.sub(r"\{[^}]*\}", "{}", whole)

    paths = stack.client().get("/openapi.json").json()["paths"]
    routes = {(method.upper(), shape(path)) for path in paths for method in paths[path]}
    pattern = r"`(GET|POST|PUT|PATCH|DELETE)\s((?:\$[PU]|/v1)[^`?\s]*)"
    named = {(m, shape(path)) for page in PAGES for m, path in re.findall(pattern, prose(page))}
    assert named and not named - routes
