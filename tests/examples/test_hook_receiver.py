"""examples/hook-receiver, run as its own process."""

import json
import os
import subprocess
import sys

import bcrypt
import pytest

from tests.manual.pages import ROOT, blocks
from tests.support.callers import created
from tests.support.provider import TEXT, chat

EXAMPLE = ROOT / "examples" / "hook-receiver"


@pytest.fixture
def receiver(stack, tenant, seeded, allow_private_urls):
    """Started by the manual's commands, but on a free port. Gives agent, URL and hook key."""
    (block,) = (text for text in blocks(ROOT / "docs/agents.md", "sh") if "receiver.py" in text)
    *set_up, start = block.replace(".venv/bin/python", sys.executable).splitlines()
    script = "\n".join(["set -eu", *set_up, 'printf "\\n%s\\n" "$HOOK_KEY"', f"exec env {start} 0"])
    variables = {"P": stack.base_url + tenant.path, "PLATFORM_KEY": tenant.key}
    with subprocess.Popen(
        ["bash", "-c", script],
        env=os.environ | variables,
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        agent, hook_key, listening = (process.stdout.readline().strip() for _ in range(3))
        yield json.loads(agent)["id"], listening.split()[-1], hook_key
        process.terminate()


def test_the_receiver_serves_the_gateway_and_nobody_else(stack, tenant, provider, model, receiver):
    agent_id, receiver_url, hook_key = receiver
    text = (EXAMPLE / "agent.json").read_text().replace("http://127.0.0.1:8090", receiver_url)
    moved = json.loads(text) | {"model": model.slug}
    created(tenant.http.patch(f"{tenant.path}/agents/{agent_id}", json=moved))
    customer = tenant.new_end_user(external_id="customer-1")

    provider.enqueue(chat(tool_calls=[("order_status", {"order_id": "A-1001"})]))
    answer = created(customer.chat("agent:orders"))
    assert answer["choices"][0]["message"]["content"] == TEXT
    messages = provider.requests[-1].json["messages"]
    assert "Today is 20" in messages[0]["content"]
    assert messages[-1]["content"] == "Order A-1001 is shipped."

    blocked = tenant.new_end_user(external_id="customer-2").chat("agent:orders")
    assert (blocked.status_code, blocked.json()["error"]["code"]) == (403, "worker_denied")

    stranger = stack.client(base_url=receiver_url)
    overheard = {"X-Request-Nonce": bcrypt.hashpw(hook_key.encode(), bcrypt.gensalt(4))}
    assert stranger.post("/order-status", json={}).status_code == 401
    assert stranger.post("/order-status", json={}, headers=overheard).status_code == 403

    created(tenant.http.post(f"{tenant.path}/hook-key"))
    assert "status 403" in customer.chat("agent:orders").json()["error"]["message"]
