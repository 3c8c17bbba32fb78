"""Fixtures for all tests. docs/local-development.md describes them."""

import time

import pytest

from tests.support import loopback
from tests.support.harness import Harness
from tests.support.provider import Provider
from tollgate_cli.data_folder import Seeded
from tollgate_cli.local import demo_provider
from tollgate_cli.local.wire import Server
from tollgate_cli.seed import Seeder

DAY_SECONDS, LONGEST_TEST_SECONDS = 86_400, 60


def pytest_configure(config):
    loopback.forbid_other_hosts()


@pytest.fixture(scope="session")
def stack(tmp_path_factory):
    """The whole gateway, in this process. Tests share it, each with platforms of its own."""
    with Harness(tmp_path_factory.mktemp("stack")) as harness:
        yield harness


@pytest.fixture(scope="session")
def seeded(stack):
    """What `tollgate dev` starts with: its keys, and the demo provider with its two models."""
    demo, seeded = Server(demo_provider.handle), Seeded()
    demo.start()
    seeder = Seeder(stack.base_url, seeded)
    seeder.connect_demo(demo.url, table_is_shared=False)
    seeder.close()
    yield seeded
    demo.close()


@pytest.fixture(autouse=True)
def _isolate(request):
    """Apply the `backend` marker, and let no work spill into the next test."""
    if "stack" not in request.fixturenames:
        yield
    else:
        harness = request.getfixturevalue("stack")
        marker = request.node.get_closest_marker("backend")
        with harness.backend(marker.args[0] if marker else "ministack"):
            yield
    loopback.assert_no_attempts()


@pytest.fixture(autouse=True)
def _clear_of_midnight():
    """Budgets, limits and totals start afresh at midnight UTC, so no test may span it."""
    left = DAY_SECONDS - time.time() % DAY_SECONDS
    if left < LONGEST_TEST_SECONDS:
        time.sleep(left)


@pytest.fixture(autouse=True)
def _short_waits_for_money(monkeypatch):
    """Or each test that expects `budget_busy` would stand in line for as long as a real call."""
    monkeypatch.setattr("tollgate.metering.pricing.turns.WAIT_SECONDS", 0.3)


@pytest.fixture
def tenant(stack):
    return stack.new_tenant()


@pytest.fixture
def other_tenant(stack):
    return stack.new_tenant()


@pytest.fixture
def new_provider():
    """Makes scripted servers: more providers, or receivers of hooks."""
    started = []

    def start():
        started.append(Provider())
        return started[-1]

    yield start
    for server in started:
        server.close()


@pytest.fixture
def provider(new_provider):
    return new_provider()


@pytest.fixture
def model(provider, tenant):
    """A chat model that `provider` serves and `tenant` has a key and money for."""
    return provider.serve(tenant)


@pytest.fixture
def allow_private_urls(stack):
    with stack.settings(ALLOW_PRIVATE_URLS="true"):
        yield
