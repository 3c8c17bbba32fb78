"""Real traffic with Anthropic, through /v1/messages."""

import json
import random
from decimal import Decimal

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.messages.steps import events_of
from tests.inference.support import log_rows
from tests.providers.reference import needs_recordings, recordings
from tests.providers.wire import split
from tests.support.provider import Reply
from tests.support.vendors import serve_as

pytestmark = [needs_recordings, pytest.mark.slow]

RECORDINGS = recordings("anthropic")
SEARCHES = ("web_search_20250305",)
PRICES = {
    "input_usd_per_mtok": 3,
    "output_usd_per_mtok": 15,
    "cache_read_usd_per_mtok": 0.3,
    "cache_write_usd_per_mtok": 3.75,
    "cache_write_1h_usd_per_mtok": 6,
    "usd_per_search": 0.01,
}


def cost_of(usage):
    """By Anthropic's price list, and not by the gateway's code."""
    passes = [usage, *(each for each in usage.get("iterations") or () if _is_compaction(each))]
    millionths = Decimal(10_000) * (usage.get("server_tool_use") or {}).get(
        "web_search_requests", 0
    )
    for each in passes:
        for_an_hour = (each.get("cache_creation") or {}).get("ephemeral_1h_input_tokens", 0)
        millionths += 3 * each["input_tokens"] + 15 * each["output_tokens"] + 6 * for_an_hour
        millionths += Decimal("0.3") * each["cache_read_input_tokens"]
        millionths += Decimal("3.75") * (each["cache_creation_input_tokens"] - for_an_hour)
    return millionths / 10**6


def _is_compaction(step):
    return step["type"] == "compaction"


def check_reply(recording, reply, slug):
    """The usage that the recording holds."""
    if recording["status"] != 200:
        said = json.loads(recording["body"])["error"]
        assert said.items() <= reply.json()["error"].items()
        return None
    if "stream" not in recording["content_type"]:
        assert reply.json() == json.loads(recording["body"]) | {"model": slug}
        return reply.json()["usage"]
    lines = recording["body"].splitlines()
    sent = [json.loads(line[5:]) for line in lines if line.startswith("data:")]
    sent[0]["message"]["model"] = slug
    assert _without_pings(events_of(reply)) == _without_pings(sent)
    return sent[0]["message"]["usage"] | sent[-2]["usage"]


def check_request(recorded, sent, listed):
    """Anthropic took it as it was, so only a tool without a price may be left out."""
    tools = [
        {"max_uses": None} | tool if tool.get("type") in SEARCHES else tool
        for index, tool in enumerate(recorded.get("tools", ()))
        if f"tools[{index}]" not in listed
    ]
    for tool, sent_tool in zip(tools, sent.get("tools", ()), strict=True):
        # A search with no cap is given one, so that it can be held for.
        assert sent_tool == tool or sent_tool | {"max_uses": None} == tool
    assert all(name.startswith("tools[") for name in listed)
    compared = (recorded.keys() | sent.keys()) - ({"tools"} if tools else {"tools", "tool_choice"})
    assert all(sent.get(name) == recorded.get(name) for name in compared)


def _without_pings(events):
    return [event for event in events if event["type"] != "ping"]


@pytest.mark.parametrize("upstream", sorted({each["request"]["model"] for each in RECORDINGS}))
def test_requests_and_replies_pass_whole_and_are_charged_as_listed(tenant, provider, upstream):
    model = serve_as("anthropic", provider, tenant, upstream, PRICES, fund=1000)
    for recording in (each for each in RECORDINGS if each["request"]["model"] == upstream):
        name, request, data = recording["name"], recording["request"], recording["body"].encode()
        pieces = split(data, random.Random(name).sample(range(1, len(data)), 20))
        headers = {"content-type": recording["content_type"]}
        provider.always(Reply(pieces, recording["status"], headers))

        reply = tenant.http.post(recording["path"], json=request | {"model": model.slug})

        assert reply.status_code == recording["status"], (name, reply.text)
        if usage := check_reply(recording, reply, model.slug):
            assert Decimal(log_rows(tenant)[0]["estimated_cost_usd"]) == cost_of(usage), name
            check_request(request, provider.requests[-1].json, adjusted(reply))
