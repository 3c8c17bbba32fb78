"""Real third-party clients, unmodified, against the local stack, with the fixtures of tests/."""

import socket

import pytest

from clients.installed import Client

pytest_plugins = ["tests.conftest"]


def pytest_sessionstart():
    # The guard in tests/ sees only this process, and a client is another one.
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        raise pytest.UsageError("Clients run only without a network: use scripts/test-clients.")


@pytest.fixture
def client(tmp_path):
    """`client("codex")` is that group of clients/pins, with an empty home of its own."""
    return lambda group: Client(group, tmp_path / group)
