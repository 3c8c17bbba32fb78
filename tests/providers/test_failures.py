"""Whatever goes wrong at a provider, the caller gets one of our errors, and never the key."""

import socket
import traceback
from dataclasses import replace
from threading import Event

import pytest

from tests.inference.support import text_of
from tests.providers import dialects
from tests.providers.calls import (
    ask,
    chunks_of,
    every_protocol,
    failure_of,
    open_stream,
)
from tests.providers.dialects import INPUT_TOKENS, Answer
from tests.providers.wire import HANG_UP, KEY, head, http_chunk, soon, sse
from tollgate.providers.model import ProviderError

# How many of a stream's events it takes to say "Hello", the first half of "Hello there".
EVENTS_TO_FIRST_TEXT = {"openai": 1, "azure": 1, "anthropic": 4, "gemini": 1, "bedrock": 2}


@pytest.fixture
def held():
    release = Event()
    yield release
    release.set()


def start_and_rest(protocol):
    events, count = dialects.events(protocol, Answer("Hello there")), EVENTS_TO_FIRST_TEXT[protocol]
    return b"".join(events[:count]), b"".join(events[count:])


@every_protocol
@pytest.mark.parametrize(
    ("upstream", "status", "code", "retryable"),
    [
        (400, 400, "invalid_request", False),
        (401, 502, "provider_key_rejected", True),
        (402, 502, "provider_error", True),
        (404, 502, "provider_error", True),
        (408, 504, "provider_timeout", True),
        (429, 429, "rate_limited", True),
        (503, 502, "provider_error", True),
        (529, 502, "provider_error", True),
    ],
)
def test_statuses(wire, protocol, upstream, status, code, retryable):
    wire.reply({"error": {"message": f"No luck with {KEY} today"}}, upstream, retry_after=7)

    error = failure_of(wire.target(protocol))

    assert (error.status, error.code, error.retryable) == (status, code, retryable)
    assert error.upstream_status == upstream
    assert error.headers == ({} if upstream == 400 else {"retry-after": "7"})
    assert error.reason == "No luck with [redacted] today"
    assert (error.reason in error.message) == (upstream not in (401, 402, 404))
    assert KEY not in wire.last.path + "".join(traceback.format_exception(error))
    assert len(wire.received) == 1


@pytest.mark.parametrize(
    ("protocol", "status", "body"),
    [
        ("gemini", 400, {"error": {"message": "API key not valid. Please pass a valid API key."}}),
        ("gemini", 403, {"error": {"message": "Your API key was reported as leaked."}}),
        ("bedrock", 403, {"Message": "Authentication failed"}),
        ("openai", 400, {"code": "invalid argument", "error": "Incorrect API key provided: x"}),
    ],
)
def test_other_ways_of_saying_that_the_key_is_bad(wire, protocol, status, body):
    wire.reply(body, status)
    error = failure_of(wire.target(protocol))
    assert (error.code, error.retryable) == ("provider_key_rejected", True)


@pytest.mark.parametrize(
    "echo",
    [f"{KEY[:5]}*****{KEY[-4:]}", f"sk-...{KEY[-4:]}", f"****{KEY[-4:]}", KEY[:15], KEY[-9:]],
)
def test_a_key_echoed_in_part_is_hidden(wire, echo):
    wire.reply({"error": {"message": f"Key {echo} is over quota", "param": echo}}, 400)
    error = failure_of(wire.target("openai"))
    assert error.message.endswith("Key [redacted] is over quota")
    assert error.param == "[redacted]"


def test_an_echo_does_not_tell_a_right_guess_at_the_key_from_a_wrong_one(wire):
    right, wrong = KEY[2:14], KEY[2:13] + "Z"
    wire.reply({"error": {"message": f"Unknown fields {right} {wrong}, not a valid API key"}}, 400)
    error = failure_of(wire.target("openai"))
    assert f"{right} {wrong}" in error.message
    assert not error.retryable


def test_a_key_that_cannot_be_a_header_is_not_sent_or_shown(wire):
    target = wire.target("openai", key=f"{KEY}\nx")
    error = failure_of(target)
    assert error.code == "provider_key_rejected"
    assert KEY not in error.message + repr(target)
    assert not wire.received


@every_protocol
@pytest.mark.parametrize("body", [b"<html>", b"[]", b"{}", b"null", b'{"choices": [1]}', b""])
def test_nonsense_under_200(wire, protocol, body):
    wire.reply(body)
    error = failure_of(wire.target(protocol))
    assert (error.status, error.retryable) == (502, True)


def test_a_redirect_is_not_followed(wire):
    wire.reply(b"", 307, location=wire.url + "/elsewhere")
    assert failure_of(wire.target("openai")).upstream_status == 307
    assert len(wire.received) == 1


def test_a_refused_connection_does_not_show_the_address(wire):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{not_listening.getsockname()[1]}"
        error = failure_of(replace(wire.target("openai"), base_url=url))
    assert error.message == "Provider 'acme' could not be reached."
    assert error.retryable


@pytest.mark.parametrize("start", [b"", head(content_length=99) + b"{"], ids=["headers", "body"])
def test_a_stalled_reply_times_out(wire, held, start):
    wire.script(start, held, HANG_UP)
    error = failure_of(wire.target("gemini"), seconds=0.1)
    assert (error.status, error.code, error.retryable) == (504, "provider_timeout", True)
    assert KEY not in "".join(traceback.format_exception(error))


def test_a_reply_past_the_size_limit_is_refused(wire):
    wire.stream(*[b" " * 2**20] * 65)
    assert "more than 67108864 bytes" in failure_of(wire.target("openai")).message


@every_protocol
def test_one_connection_serves_call_after_call(wire, protocol):
    for _ in range(2):
        wire.script(
            head(transfer_encoding="chunked")
            + http_chunk(b"".join(start_and_rest(protocol)))
            + http_chunk(b"")
        )
        chunks_of(open_stream(wire, protocol))
        ask(wire, protocol, Answer("Hi"))
    assert len({request.client_port for request in wire.received}) == 1


def test_a_stale_connection_is_replaced_once(wire):
    ask(wire, "openai", Answer("Hi"))
    wire.script(HANG_UP)
    choice, _ = ask(wire, "openai", Answer("Again"))
    assert choice["message"]["content"] == "Again"

    wire.script(HANG_UP)
    wire.script(HANG_UP)
    assert failure_of(wire.target("openai")).retryable
    assert len(wire.received) == 5


@every_protocol
def test_a_chunk_is_relayed_while_the_provider_holds_back_the_next(wire, held, protocol):
    start, rest = start_and_rest(protocol)
    wire.stream(start, held, rest)

    batches = iter(open_stream(wire, protocol))

    assert text_of(next(batches)) == "Hello"
    held.set()
    assert text_of(chunks_of(batches)) == " there"


def test_chunks_that_arrive_together_are_one_batch(wire):
    events = dialects.events("openai", Answer("Hello there"))
    wire.script(head(transfer_encoding="chunked") + b"".join(map(http_chunk, [*events, b""])))
    assert [len(batch) for batch in open_stream(wire, "openai")] == [3]


def test_a_stream_may_be_framed_by_closing_the_connection(wire):
    wire.script(head(connection="close"), *start_and_rest("gemini"), HANG_UP)
    assert text_of(chunks_of(open_stream(wire, "gemini"))) == "Hello there"


def test_an_abandoned_stream_does_not_leak_into_the_next_call(wire, held):
    start, rest = start_and_rest("openai")
    wire.stream(start, held, rest)
    open_stream(wire, "openai").close()
    held.set()

    choice, _ = ask(wire, "openai", Answer("Fresh"), streamed=True)

    assert choice["message"]["content"] == "Fresh"
    assert wire.received[0].client_port != wire.received[1].client_port


def test_comments_do_not_count_as_a_first_chunk(wire, held):
    wire.stream(b": wait\n\n", held, HANG_UP)
    with pytest.raises(ProviderError, match="did not answer in time"):
        open_stream(wire, "openai", first_chunk_by=soon(0.1))


@every_protocol
def test_an_error_event_before_any_output_can_fail_over(wire, protocol):
    opening = dialects.events(protocol, Answer("Hi"))[: EVENTS_TO_FIRST_TEXT[protocol] - 1]
    if protocol == "openai":
        opening = [sse(dialects.openai_chunk({"role": "assistant", "content": ""}))]
    wire.stream(b"".join([*opening, dialects.overload_event(protocol)]))

    with pytest.raises(ProviderError, match="Overloaded") as raised:
        open_stream(wire, protocol)

    assert raised.value.retryable


@every_protocol
@pytest.mark.parametrize("ending", ["error event", "clean close", "dropped", "garbage"])
def test_a_broken_stream_gives_its_text_then_an_error_and_no_finish(wire, protocol, ending):
    start, _ = start_and_rest(protocol)
    endings = {
        "error event": [start + dialects.overload_event(protocol)],
        "clean close": [start],
        "dropped": [start, HANG_UP],
        "garbage": [start + b"data: {not json at all\n\n"],
    }
    wire.stream(*endings[ending])
    stream, chunks = open_stream(wire, protocol), []

    with pytest.raises(ProviderError) as raised:
        for batch in stream:
            chunks += batch

    assert text_of(chunks) == "Hello"
    assert not any(chunk["choices"][0]["finish_reason"] for chunk in chunks)
    assert raised.value.status == 502
    assert ("Overloaded" in raised.value.message) == (ending == "error event")
    if protocol in ("anthropic", "gemini"):  # The others report usage only at the end.
        assert stream.usage.input_tokens == INPUT_TOKENS


def test_a_second_message_start_is_an_error_and_not_a_cut_off_call(wire):
    events = dialects.events("anthropic", Answer(calls=(("weather", {"city": "Oslo"}),)))
    wire.stream(b"".join([*events[:4], sse({"type": "message_start", "message": {}}), *events[5:]]))
    with pytest.raises(ProviderError, match="second message"):
        chunks_of(open_stream(wire, "anthropic"))
