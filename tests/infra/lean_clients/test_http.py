"""The client against servers that bend or break HTTP."""

import socket
import threading
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.providers.wire import HANG_UP, head, http_chunk, serving, soon, split
from tollgate.infra.lean_clients.http import Origin
from tollgate.infra.lean_clients.http_parser import NotHttp, ReplyParser

CHUNKED = head(transfer_encoding="chunked")
WHOLE = head(content_length=2) + b"ok"


@pytest.fixture
def wire():
    with serving() as server:
        yield server


@pytest.fixture
def get(wire):
    origin = Origin(wire.url, 10)
    return lambda **headers: origin.request("GET", "/", headers, None, soon()).read(soon())


def connections_used(wire):
    return len({request.client_port for request in wire.received})


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(
    st.lists(st.binary(min_size=1, max_size=40), max_size=6),
    st.booleans(),
    st.lists(st.integers(0, 300), max_size=20),
)
def test_chunks_survive_any_split(chunks, with_extras, offsets):
    end = b"0;name=value\r\nTrailer: x\r\n\r\n" if with_extras else b"0\r\n\r\n"
    data = CHUNKED + b"".join(map(http_chunk, chunks)) + end
    parser = ReplyParser()

    assert b"".join(map(parser.feed, filter(None, split(data[:-1], offsets)))) == b"".join(chunks)
    assert not parser.is_complete
    assert parser.feed(data[-1:]) == b"" and parser.is_complete


@pytest.mark.parametrize(
    "reply",
    [
        head(100) + head(103, content_length=7) + WHOLE,
        b"HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2 \r\nok\r\n0\r\n\r\n",
        CHUNKED + http_chunk(b"o") + http_chunk(b"k") + http_chunk(b""),
        head(content_length=9, transfer_encoding="chunked") + http_chunk(b"ok") + http_chunk(b""),
    ],
    ids=["after notices", "bare line feeds", "chunked", "chunked with a length"],
)
def test_a_reply_is_read_and_its_connection_kept(wire, get, reply):
    for _ in range(2):
        wire.script(reply)
        assert get() == b"ok"
    assert connections_used(wire) == 1


@pytest.mark.parametrize(
    "steps",
    [
        [head(connection="close", content_length=2) + b"ok"],
        [b"HTTP/1.0 200 OK\r\n\r\n", b"o", b"k", HANG_UP],
        [WHOLE + head(content_length=5) + b"stray"],
        [WHOLE + b"stray"],
    ],
    ids=["asked to close", "ended by hanging up", "a second reply", "too many bytes"],
)
def test_a_spent_connection_never_answers_the_next_request(wire, get, steps):
    wire.script(*steps)
    wire.script(WHOLE)
    assert [get(), get()] == [b"ok", b"ok"]
    assert connections_used(wire) == 2


@pytest.mark.parametrize(
    "reply",
    [
        b"SSH-2.0-OpenSSH\r\n",
        b"HTTP/1.1 200 OK\r\nA: b",
        head(content_length=3) + b"ok",
        head(101, connection="upgrade", upgrade="websocket"),
        CHUNKED + http_chunk(b"ok"),
        CHUNKED + b"-5\r\n",
        CHUNKED + b"1" * 5000,
        head(content_length=2, a="x" * 400_000) + b"ok",
        CHUNKED + b"0\r\nA: " + b"x" * 400_000 + b"\r\n\r\n",
    ],
    ids=range(9),
)
def test_a_broken_or_cut_reply_is_an_error(wire, get, reply):
    wire.script(reply, HANG_UP)
    with pytest.raises(NotHttp):
        get()


def test_a_header_cannot_split_the_request(wire, get):
    with pytest.raises(ValueError, match="line break"):
        get(a="b\r\nc: d")
    assert not wire.received


def test_a_long_idle_connection_is_replaced(wire, get, time_machine):
    for _ in range(2):
        wire.script(WHOLE)
        get()
        time_machine.move_to(datetime.now(UTC) + timedelta(minutes=5))
    assert connections_used(wire) == 2


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(10)
        yield listener


def answer_once(listener, reply):
    with listener.accept()[0] as sock:
        sock.recv(1000)
        sock.sendall(reply)


def test_a_farewell_on_an_idle_connection_is_not_taken_for_a_reply(listener):
    origin = Origin(f"http://127.0.0.1:{listener.getsockname()[1]}", 10)
    origin.connections.keep(origin.connections.connect(soon()))
    with listener.accept()[0] as idle:
        idle.sendall(head(408, content_length=0))
    threading.Thread(target=answer_once, args=(listener, WHOLE)).start()

    assert origin.request("GET", "/", {}, None, soon()).read(soon()) == b"ok"


def test_a_refusal_that_comes_before_the_body_is_sent_is_heard(listener):
    origin = Origin(f"http://127.0.0.1:{listener.getsockname()[1]}", 10)
    threading.Thread(target=answer_once, args=(listener, head(413, content_length=0))).start()

    reply = origin.request("POST", "/", {}, bytes(30_000_000), soon())

    assert (reply.status, reply.read(soon())) == (413, b"")
