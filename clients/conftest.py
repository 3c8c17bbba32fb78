"""Real third-party clients, unmodified, against the local stack, with the fixtures of tests/."""

import socket

import pytest

from clients.installed import Client
from clients.models import WEATHER, Mock
from tests.support.callers import created

pytest_plugins = ["tests.conftest"]


def pytest_sessionstart():
    # The guard in tests/ sees only this process, and a client is another one.
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise pytest.UsageError("Clients run only without a network: use scripts/test-clients.")


@pytest.fixture
def client(tmp_path):
    """`client("codex")` is that group of clients/pins, with an empty home of its own."""
    return lambda group: Client(group, tmp_path / group)


@pytest.fixture
def user(tenant):
    """An end user under a budget."""
    new = tenant.new_end_user()
    created(tenant.http.post(f"{new.path}/budget", json={"max_usd": 5}))
    return new


@pytest.fixture
def mock(stack, tenant, new_provider):
    """`mock(GPT)` serves that model, which answers the question by calling a tool."""
    served = []

    def serve(slug, call=WEATHER):
        served.append(Mock(slug, new_provider(), tenant, call))
        return served[-1]

    yield serve
    for each in served:
        each.withdraw(stack)
