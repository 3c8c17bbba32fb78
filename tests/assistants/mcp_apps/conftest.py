import pytest


@pytest.fixture(autouse=True)
def _servers_are_on_loopback(allow_private_urls):
    pass


@pytest.fixture(scope="module")
def real_server():
    """Gives the module's one server with these options, with nothing seen yet."""
    from tests.assistants.mcp_apps.servers import RealServer  # Slow to import.

    servers = {}

    def get(**options):
        key = tuple(options.items())
        if key not in servers:
            servers[key] = RealServer(**options)
        servers[key].seen.clear()
        return servers[key]

    yield get
    for server in servers.values():
        server.close()


@pytest.fixture
def user(tenant):
    return tenant.new_end_user()
