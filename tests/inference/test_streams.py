"""Streams that are odd, broken or abandoned."""

import json
import threading
import time
from decimal import Decimal
from types import SimpleNamespace

import openai
import pytest

from tests.inference.support import (
    HELLO,
    USUAL_COST,
    add_fallback,
    chunk,
    data_of,
    log_rows,
    refusal,
    streamed,
    text_of,
)
from tests.providers.reference import assert_openai_schema
from tests.providers.wire import sse
from tests.support.provider import CUT, TEXT, Gate, chat
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import RUNTIME
from tollgate.infra.cache.connection import Cache
from tollgate.infra.lean_clients import http

END = chunk("stop") + b"data: [DONE]\n\n"
OVERLOADED = {"type": "error", "error": {"type": "overloaded_error", "message": "Overloaded"}}


def claude(*events):
    start = {"type": "message_start", "message": {"id": "m", "usage": {"input_tokens": 100}}}
    return streamed(*(f"event: {e['type']}\n".encode() + sse(e) for e in (start, *events)))


def test_characters_split_between_reads_arrive_whole(tenant, provider, model):
    whole = chunk(content="한글 é 🙂") + END
    provider.enqueue(streamed(*(whole[at : at + 1] for at in range(len(whole)))))
    assert text_of(data_of(tenant.chat(model, stream=True))) == "한글 é 🙂"


def test_upstream_comments_never_reach_the_client(tenant, provider, model):
    provider.enqueue(streamed(b": wait\n\n", chunk(content="Hi"), b": wait\n\n", END))
    reply = tenant.chat(model, stream=True)
    assert text_of(data_of(reply)) == "Hi"
    assert all(event.startswith("data: ") for event in reply.text.strip().split("\n\n"))
    assert "wait" not in reply.text


def test_usage_is_always_billed_and_shown_only_to_who_asked(tenant, model):
    unasked = data_of(tenant.chat(model, stream=True))
    asked = data_of(tenant.chat(model, stream=True, stream_options={"include_usage": True}))
    assert unasked[-1] == asked[-1] == "[DONE]"
    assert not any("usage" in event for event in unasked[:-1] + asked[:-2])
    assert (asked[-2]["choices"], asked[-2]["usage"]["total_tokens"]) == ([], 15)
    assert [Decimal(row["estimated_cost_usd"]) for row in log_rows(tenant)] == [USUAL_COST] * 2
    for event in asked[:-1]:
        assert_openai_schema("CreateChatCompletionStreamResponse", event)


def test_an_error_event_before_any_output_is_a_status_or_a_fallback(tenant, provider, new_provider):
    model = provider.serve(tenant, protocol="anthropic")
    provider.always(claude(OVERLOADED))
    assert refusal(tenant.chat(model, stream=True))[:2] == (502, "provider_error")
    add_fallback(tenant, model, new_provider())
    assert text_of(data_of(tenant.chat(model, stream=True))) == TEXT


def test_a_stream_that_opens_and_fails_later_still_fails_over(
    tenant, provider, model, new_provider
):
    fallback, gate = add_fallback(tenant, model, new_provider()), Gate()
    provider.enqueue(streamed(chunk(role="assistant"), gate, CUT))
    threading.Timer(0.1, gate.release).start()
    reply = tenant.chat(model, stream=True)
    assert (text_of(data_of(reply)), reply.headers["tollgate-provider"]) == (TEXT, fallback["slug"])
    assert len({event["id"] for event in data_of(reply)[:-1]}) == 1


def test_an_error_event_after_output_ends_the_stream_and_is_billed(tenant, provider):
    model = provider.serve(tenant, protocol="anthropic")
    block = {
        "type": "content_block_start",
        "index": 0,
        "content_block": {"type": "text", "text": ""},
    }
    text = {"type": "text_delta", "text": "Some words. "}
    delta = {"type": "content_block_delta", "index": 0, "delta": text}
    provider.enqueue(claude(block, delta, delta, OVERLOADED))
    *chunks, last = data_of(tenant.chat(model, stream=True))
    assert text_of(chunks) == "Some words. " * 2
    assert last["error"]["code"] == "provider_error"
    assert "Overloaded" in last["error"]["message"]
    (row,) = log_rows(tenant)
    assert (row["status"], row["prompt_tokens"]) == ("error", 100)
    assert row["completion_tokens"] > 0
    assert Decimal(row["estimated_cost_usd"]) > Decimal("0.0001")


@pytest.mark.parametrize("ending", [[CUT], []], ids=["dropped", "closed"])
def test_a_cut_stream_does_not_look_complete(tenant, provider, model, new_provider, ending):
    spare = new_provider()
    add_fallback(tenant, model, spare)
    provider.enqueue(streamed(chunk(content="Half of"), *ending))
    chunks = tenant.openai.chat.completions.create(model=model.slug, messages=HELLO, stream=True)
    first = next(chunks).choices[0]
    assert (first.delta.content, first.finish_reason) == ("Half of", None)
    with pytest.raises(openai.APIError, match=model.provider_slug):
        next(chunks)
    assert not spare.requests


def respond(tenant, model, seconds_left=60.0):
    """Call the handler as the streaming runtime does, to control how its body is read."""
    from inference.chat import handler

    auth = AuthContext("platform", tenant.id, tenant.key_id, permissions=RUNTIME)
    event = {
        "httpMethod": "POST",
        "path": "/v1/chat/completions",
        "body": json.dumps({"model": model.slug, "messages": HELLO, "stream": True}),
        "requestContext": {
            "requestId": f"direct-{time.time_ns()}",
            "identity": {"sourceIp": "127.0.0.1"},
            "authorizer": auth.to_strings(),
        },
    }
    context = SimpleNamespace(get_remaining_time_in_millis=lambda: seconds_left * 1000)
    return handler.respond(event, context)


@pytest.mark.parametrize("chunks_read", [0, 1])
def test_a_body_that_is_not_read_to_its_end_is_settled_once(tenant, provider, model, chunks_read):
    provider.enqueue(chat("first", Gate(), "second"))
    response = respond(tenant, model)
    for _ in range(chunks_read):
        next(response.body)
    response.body.close()
    response.finish()
    (row,) = log_rows(tenant)
    assert (row["status"], row["token_count_method"]) == ("cancelled", "estimated")


def test_a_stalled_stream_is_settled_before_the_function_runs_out_of_time(
    tenant, provider, model, monkeypatch
):
    provider.enqueue(chat("first", Gate(), "second"))
    monotonic = time.monotonic
    response = respond(tenant, model, seconds_left=60)
    runs_out_by = monotonic() + 60
    # Skip to just before the last five seconds, which are kept for settling.
    skipped = runs_out_by - 5.1 - monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + skipped)
    deadlines, seconds_until = [], http.seconds_until
    monkeypatch.setattr(http, "seconds_until", lambda at: deadlines.append(at) or seconds_until(at))

    *_, last = response.body

    assert deadlines[0] <= runs_out_by - 5  # Of the wait for the provider.
    assert b"provider_timeout" in last
    assert [row["status"] for row in log_rows(tenant)] == ["error"]
    response.finish()


def test_a_warm_call_asks_the_cache_once_before_the_provider(tenant, provider, model, monkeypatch):
    for _ in range(2):
        assert tenant.chat(model).status_code == 200
    tenant.stack.settle()
    trips, trips_before, run = [], [], Cache.run
    monkeypatch.setattr(Cache, "run", lambda *call: trips.append(call) or run(*call))
    provider.enqueue(lambda request: trips_before.extend(trips) or chat())
    respond(tenant, model).finish()
    assert len(trips_before) == 1
