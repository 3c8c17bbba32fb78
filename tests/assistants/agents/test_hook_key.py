import json
import shutil
import subprocess
from pathlib import Path

import bcrypt
import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.assistants.agents.steps import LOOK_UP, function
from tests.inference.support import refusal
from tests.support.callers import created
from tests.support.provider import Reply, chat

TOOLS = Path(__file__).parents[3] / ".tools"
COMPARE_IN_NODE = """
import bcrypt from "bcrypt";
const [nonce, ...keys] = process.argv.slice(1);
console.log(JSON.stringify(await Promise.all(keys.map((key) => bcrypt.compare(key, nonce)))));
"""


@pytest.fixture
def agent(new_agent, hook):
    return new_agent(worker_url=hook.url, protocol_functions=[function(hook.url)])


def roll(tenant):
    return created(tenant.http.post(f"{tenant.path}/hook-key"))["hook_key"]


def proves(request, hook_key):
    return bcrypt.checkpw(hook_key.encode(), request.headers["x-request-nonce"].encode())


def test_every_call_has_a_fresh_nonce_and_a_signature(stack, tenant, provider, hook, agent):
    with stack.logs() as logs, stack.aws_calls() as calls:
        hook_key = roll(tenant)
        provider.enqueue(chat(tool_calls=[LOOK_UP]))
        created(tenant.chat(agent))
    assert len(hook_key.encode("ascii")) <= 64
    assert len({request.headers["x-request-nonce"] for request in hook.requests}) == 3
    for request in hook.requests:
        assert proves(request, hook_key)
        assert Webhook(hook_key).verify(request.body, request.headers) == request.json
        with pytest.raises(WebhookVerificationError):
            Webhook(hook_key).verify(request.body + b" ", request.headers)
    written = [call.params for call in calls if call.service == "dynamodb"]
    assert "hook_key" in str(written)
    assert hook_key[6:] not in f"{written} {stack.cache_items()} {logs.getvalue()} {hook.requests}"


def test_nodes_bcrypt_verifies_the_nonce(tenant, hook, agent):
    if not (shutil.which("node") and (TOOLS / "node_modules" / "bcrypt").is_dir()):
        pytest.skip("Needs Node.js, and npm's bcrypt in .tools/ (scripts/test installs it)")
    old, current = roll(tenant), roll(tenant)
    created(tenant.chat(agent))
    nonce = hook.requests[0].headers["x-request-nonce"]
    command = ["node", "--input-type=module", "-e", COMPARE_IN_NODE, nonce, current, old]
    assert json.loads(subprocess.check_output(command, cwd=TOOLS)) == [True, False]


def test_a_roll_binds_the_next_call_even_within_a_request(tenant, provider, hook, agent):
    keys = [roll(tenant)]
    hook.enqueue(lambda _: keys.append(roll(tenant)) or Reply({}))
    provider.enqueue(chat(tool_calls=[LOOK_UP]))
    created(tenant.chat(agent))
    assert [[proves(request, key) for key in keys] for request in hook.requests] == [
        [True, False],
        [False, True],
        [False, True],
    ]


def test_without_a_key_of_its_own_a_platform_sends_no_proof(tenant, other_tenant, hook, agent):
    def proof_headers():
        created(tenant.chat(agent))
        return {"x-request-nonce", "webhook-signature"} & hook.requests[-1].headers.keys()

    roll(other_tenant)
    assert not proof_headers()
    roll(tenant)
    assert len(proof_headers()) == 2
    assert tenant.http.delete(f"{tenant.path}/hook-key").status_code == 204
    assert not proof_headers()


def test_a_platform_cannot_choose_its_key(tenant):
    response = tenant.http.post(f"{tenant.path}/hook-key", json={"hook_key": "mine"})
    assert refusal(response) == (422, "validation_error", "hook_key")
