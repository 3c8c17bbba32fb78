"""The layer's runtime loop behind the local API Gateway."""

import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tollgate.infra.api_io.response import Response


def test_a_chunk_arrives_while_the_next_is_held_back(http, behave):
    release = threading.Event()

    def body():
        yield b"first"
        assert release.wait(30)
        yield from (b"", b"second")

    behave("streamed", lambda *_: Response(201, {"content-type": "text/event-stream"}, body()))
    with http.stream("GET", "/stream") as reply:
        chunks = reply.iter_raw()
        assert (reply.status_code, next(chunks)) == (201, b"first")
        release.set()
        assert b"".join(chunks) == b"second"
    assert reply.headers["content-type"] == "text/event-stream"


def test_bytes_pass_unchanged_even_if_they_look_like_framing(http, behave):
    chunks = [bytes(8), b"0\r\n\r\n", bytes(range(256)) * 4000, *[b"x"] * 500]
    behave("streamed", lambda *_: Response(200, {}, iter(chunks)))
    assert http.get("/stream").content == b"".join(chunks)


def test_work_after_the_reply_holds_up_neither_it_nor_the_next(gateway, http, behave):
    release, done = threading.Event(), []
    afterwards = [lambda: done.append(release.wait(30))]
    behave("streamed", lambda *_: Response(200, {}, b"whole", list(afterwards)))
    assert [http.get("/stream").text for _ in range(2)] == ["whole", "whole"]
    assert done == []
    release.set()
    assert gateway.activity.wait_until_idle(30)
    assert done == [True, True]


def test_a_client_that_leaves_does_not_stop_the_function(gateway, http, behave):
    left, ended = threading.Event(), []

    def body():
        yield b"first"
        assert left.wait(30)
        yield from [b"x" * 10_000] * 500
        ended.append("body")

    behave("streamed", lambda *_: Response(200, {}, body(), [lambda: ended.append("finish")]))
    with http.stream("GET", "/stream") as reply:
        next(reply.iter_raw())
    left.set()
    assert gateway.activity.wait_until_idle(30)
    assert ended == ["body", "finish"]


def test_200_calls_are_in_flight_at_once(http, behave):
    everyone = threading.Barrier(200, timeout=60)
    behave("streamed", lambda *_: Response(200, {}, str(everyone.wait()).encode()))
    with ThreadPoolExecutor(200) as pool:
        replies = list(pool.map(lambda _: http.get("/stream").text, range(200)))
    assert sorted(map(int, replies)) == list(range(200))


@pytest.mark.parametrize("error", [RuntimeError, SystemExit])
def test_a_failure_before_the_response_is_a_502(http, behave, error):
    def respond(event, context):
        if "fail" in (event["queryStringParameters"] or {}):
            raise error
        return Response(200, {}, b"fine")

    behave("streamed", respond)
    assert http.get("/stream?fail").status_code == 502
    assert http.get("/stream").text == "fine"


def test_a_runtime_that_dies_cuts_the_stream(http, behave):
    def body():
        yield b"first"
        raise SystemExit

    behave("streamed", lambda *_: Response(200, {}, body()))
    with pytest.raises(httpx.RemoteProtocolError):
        http.get("/stream")


def test_a_function_slower_than_the_route_allows_is_a_504(http, behave):
    release = threading.Event()
    behave("streamed", lambda *_: release.wait(30) and Response(200))
    assert http.get("/impatient").status_code == 504
    release.set()


def test_an_unframed_reply_on_a_stream_route_is_a_500(http):
    assert http.get("/unframed").status_code == 500


def test_a_framed_reply_on_a_buffered_route_loses_its_body(http):
    reply = http.get("/framed")
    assert (reply.status_code, reply.headers["x-kind"], reply.content) == (200, "streamed", b"")


@pytest.mark.parametrize("has_begun", [False, True])
def test_a_silent_function_is_cut_off_at_the_idle_limit(http, behave, monkeypatch, has_begun):
    monkeypatch.setattr("tollgate_cli.local.streaming.IDLE_SECONDS", 1)
    release = threading.Event()

    def body():
        yield b"first" if has_begun else b""
        release.wait(30)

    behave("streamed", lambda *_: Response(200, {}, body()))
    try:
        if has_begun:
            with pytest.raises(httpx.RemoteProtocolError):
                http.get("/stream")
        else:
            assert http.get("/stream").status_code == 504
    finally:
        release.set()
