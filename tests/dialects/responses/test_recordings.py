"""Real exchanges with the Responses API, replayed through the gateway."""

import json
import random
from decimal import Decimal

import pytest

from tests.dialects.responses import vendor
from tests.inference.support import data_of, refusal, streamed
from tests.providers.reference import assert_openai_schema, needs_recordings, recordings
from tests.providers.wire import serving, soon, split
from tests.support.provider import Reply
from tollgate.base.errors import Invalid
from tollgate.dialects.responses.messages import chat_messages
from tollgate.dialects.responses.native import Native
from tollgate.dialects.responses.options import Options
from tollgate.dialects.responses.schemas import ResponseRequest
from tollgate.providers.model import Target
from tollgate.providers.openai_responses.reply import ChatReader
from tollgate.providers.profiles.override import ProfileOverride

pytestmark = needs_recordings

ALL = recordings("openai-responses")
COUNTS = [each for each in ALL if each["path"].endswith("/input_tokens")]
ANSWERS = [each for each in ALL if each not in COUNTS]
PRICES = {"cache_read_usd_per_mtok": 0.5, "usd_per_search": 0.01, "service_tiers": {"flex": 0.5}}


def is_stream(recording):
    return "event-stream" in recording["content_type"]


def recorded_events(recording):
    lines = recording["body"].split("\n")
    return [json.loads(line[5:]) for line in lines if line.startswith("data: {")]


def recorded_response(recording):
    return (
        recorded_events(recording)[-1]["response"]
        if is_stream(recording)
        else json.loads(recording["body"])
    )


def pieces(recording):
    body = recording["body"].encode()
    return split(body, random.Random(recording["name"]).sample(range(1, len(body)), 5))


def request_of(recording):
    """Polls and compactions have no route here, so their replies answer an ordinary request."""
    sent = recording["request"] or {"input": "Hi"}
    at_the_provider = ("conversation", "previous_response_id")
    fields = {name: value for name, value in sent.items() if name not in at_the_provider}
    return fields | {"input": fields["input"] or "Hi", "stream": is_stream(recording)}


def cost_of(response):
    usage = response["usage"]
    cached = usage["input_tokens_details"]["cached_tokens"]
    micro = usage["input_tokens"] - Decimal(cached) / 2 + 2 * usage["output_tokens"]
    searched = [i for i in response["output"] if i.get("action", {}).get("type") == "search"]
    tier = Decimal("0.5") if response.get("service_tier") == "flex" else 1
    return micro * tier / 10**6 + Decimal("0.01") * len(searched)


@pytest.mark.slow
def test_each_reply_passes_through_whole_and_is_charged(tenant, provider):
    model = vendor.serve_natively(provider, tenant, "recorded", prices=PRICES)
    spent = 0
    for recording in ANSWERS:
        name, recorded = recording["name"], recorded_response(recording)
        plain = Reply(recording["body"].encode(), recording["status"])
        provider.always(streamed(*pieces(recording)) if is_stream(recording) else plain)
        reply = tenant.http.post(
            "/v1/responses", json=request_of(recording) | {"model": model.slug}
        )
        if recording["status"] == 400:
            assert refusal(reply)[0] in (400, 422), name
            assert refusal(reply)[2] == recorded["error"]["param"], name
        elif recorded.get("status") in ("queued", "in_progress"):
            assert refusal(reply)[:2] == (502, "provider_error"), name
        else:
            assert reply.status_code == 200, (name, reply.text)
            body = data_of(reply)[-1]["response"] if is_stream(recording) else reply.json()
            assert (body["output"], body["store"]) == (recorded["output"], True), name
            # An answer whose counts are all zero is charged by estimate.
            cost = cost_of(recorded) or cost_of(body)
            assert Decimal(str(body["usage"]["cost"])) == cost > 0, name
            spent += cost
        if is_stream(recording):
            relayed = [event for event in data_of(reply) if "response" not in event]
            assert relayed == [e for e in recorded_events(recording) if "response" not in e], name
    balance = tenant.http.get(f"{tenant.path}/wallet").json()["balance"]
    assert (len(ANSWERS) + len(COUNTS), Decimal(str(balance))) == (153, 100 - spent)


def test_each_count_is_read():
    with serving() as wire:
        profile = ProfileOverride(vendor="openai")
        target = Target(
            "openai", wire.url, "key", "gpt-5", "acme", responses_api=True, profile=profile
        )
        for recording in COUNTS:
            wire.reply(recording["body"].encode())
            counted = Native(recording["request"]).count(target, soon())
            assert counted == json.loads(recording["body"])["input_tokens"]
            assert (wire.last.path, wire.last.body["input"]) == (
                "/responses/input_tokens",
                recording["request"]["input"],
            )
    assert COUNTS


def test_each_answer_reads_as_chat():
    finished = [
        r for r in ANSWERS if recorded_response(r).get("status") in ("completed", "complete")
    ]
    for recording in finished:
        recorded, reader = recorded_response(recording), ChatReader("model", "account")
        if is_stream(recording):
            chunks = [chunk for piece in pieces(recording) for chunk in reader.feed(piece)]
            deltas, usage = [chunk["choices"][0]["delta"] for chunk in chunks], reader.usage
        else:
            reply = reader.completion(recorded)
            assert_openai_schema("CreateChatCompletionResponse", reply.body)
            deltas, usage = [reply.body["choices"][0]["message"]], reply.usage
        parts = [
            p for item in recorded["output"] if item["type"] == "message" for p in item["content"]
        ]
        calls = [call for delta in deltas for call in delta.get("tool_calls", ())]
        assert "".join(delta.get("content") or "" for delta in deltas) == "".join(
            part["text"] for part in parts
        ), recording["name"]
        assert "".join(call["function"]["arguments"] for call in calls) == "".join(
            item["arguments"] for item in recorded["output"] if item["type"] == "function_call"
        ), recording["name"]
        counted = usage.output_tokens if usage else 0
        assert counted == recorded["usage"]["output_tokens"], recording["name"]
    assert len(finished) > 125


def test_each_request_is_translated_unless_only_a_provider_can_serve_it():
    refused = set()
    for recording in (each for each in ALL if each["status"] == 200):
        request = ResponseRequest.model_validate({"model": "a"} | request_of(recording))
        items = (
            request.input
            if isinstance(request.input, list)
            else [{"role": "user", "content": "Hi"}]
        )
        try:
            body = Options(request).for_chat() | {"messages": chat_messages(items)}
        except Invalid as error:
            refused.add(error.param)
        else:
            assert_openai_schema("CreateChatCompletionRequest", body)
    assert refused == {"moderation"}
