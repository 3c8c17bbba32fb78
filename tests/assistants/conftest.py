import pytest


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
