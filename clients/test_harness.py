"""What a client can see of this machine."""

import json

LOOK = """
import json, os, socket
print(json.dumps([dict(os.environ), os.listdir(os.environ["HOME"]), socket.if_nameindex()]))
"""


def test_a_client_gets_no_network_no_settings_and_an_empty_home(client, monkeypatch):
    monkeypatch.setenv("ANTHROPIC_API_KEY", "the developer's own")
    environment, home, interfaces = json.loads(client("python").run("python", "-c", LOOK))
    assert "ANTHROPIC_API_KEY" not in environment
    assert (home, interfaces) == ([], [[1, "lo"]])
