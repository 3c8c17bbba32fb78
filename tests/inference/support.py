"""Helpers for the inference tests."""

import json
import uuid
from decimal import Decimal

from tests.providers.dialects import openai_chunk
from tests.providers.wire import sse
from tests.support.callers import created
from tests.support.provider import Reply

HELLO = [{"role": "user", "content": "Hello"}]
# Of the scripted provider's usual answer: 10 tokens in at $1 and 5 out at $2 a million.
USUAL_COST = Decimal("0.00002")


def data_of(reply):
    """The payloads of a reply's server-sent events."""
    lines = [line[6:] for line in reply.content.decode().split("\n") if line.startswith("data: ")]
    return [line if line == "[DONE]" else json.loads(line) for line in lines]


def text_of(events):
    chunks = [event for event in events if isinstance(event, dict) and event.get("choices")]
    return "".join(chunk["choices"][0]["delta"].get("content") or "" for chunk in chunks)


def chunk(finish_reason=None, **delta):
    return sse(openai_chunk(delta, finish_reason))


def streamed(*parts):
    return Reply(list(parts), headers={"content-type": "text/event-stream"})


def refusal(reply):
    """The status, code and param of an error reply."""
    assert not reply.is_success, reply.text
    error = reply.json()["error"]
    return reply.status_code, error["code"], error["param"]


def keys_seen(provider):
    return [sent.headers["authorization"].removeprefix("Bearer ") for sent in provider.requests]


def log_rows(tenant):
    tenant.stack.settle()
    return created(tenant.http.get(f"{tenant.path}/logs"))["data"]


def add_fallback(tenant, model, server, protocol="openai", **config):
    """Let `server` serve the model too, at ten times the price. Returns its provider."""
    admin, path = tenant.stack.admin, f"/v1/admin/models/{model.id}"
    provider = server.register(tenant.stack, protocol)
    provider["api_key"] = f"sk-fallback-{uuid.uuid4().hex}"
    tenant.add_provider_key(provider["id"], provider["api_key"])
    fallback = {
        "provider_id": provider["id"],
        "provider_model_id": "spare",
        "priority": 5,
        "input_usd_per_mtok": 10,
        "output_usd_per_mtok": 20,
    }
    # Listed first, so that only its priority can put it second.
    configs = [fallback | config, *created(admin.get(path))["provider_configs"]]
    created(admin.patch(path, json={"provider_configs": configs}))
    return provider


def respond(caller, model, given="Hi", **fields):
    return caller.http.post("/v1/responses", json={"model": model.slug, "input": given, **fields})
