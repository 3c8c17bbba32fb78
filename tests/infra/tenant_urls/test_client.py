"""The client against a real server on loopback, which `allow_private_urls` lets it reach."""

import gzip
import time
import zlib

import pytest

from tests.support.provider import CUT, Gate, Reply
from tollgate.infra.tenant_urls.client import fetch, stream
from tollgate.infra.tenant_urls.errors import OutboundError, Refused, ReplyTooLarge, TimedOut

pytestmark = pytest.mark.usefixtures("allow_private_urls")


def after(seconds=30):
    return time.monotonic() + seconds


def test_posts_and_reuses_the_connection(provider):
    provider.always(Reply({"fine": True}, 201, {"X-Mark": "1"}))
    for _ in range(2):
        reply = fetch("POST", f"{provider.url}/é?q=1", deadline=after(), body=b"x" * 100_000)
    assert (reply.status, reply.headers["x-mark"], reply.json()) == (201, "1", {"fine": True})
    first, second = provider.requests
    assert (second.path, len(second.body)) == ("/%C3%A9?q=1", 100_000)
    assert first.connection is second.connection


def test_an_open_connection_is_no_way_round_the_rules(stack, provider):
    assert fetch("GET", provider.url, deadline=after()).ok
    with stack.settings(ALLOW_PRIVATE_URLS="false"), pytest.raises(Refused):
        fetch("GET", provider.url, deadline=after())
    assert len(provider.requests) == 1


def test_a_reply_can_be_read_as_it_arrives_and_left_unfinished(provider):
    provider.enqueue(Reply([b"first", Gate(), b"never read"]))
    with stream("GET", provider.url, deadline=after()) as reply:
        assert next(reply.chunks()) == b"first"
    assert fetch("GET", provider.url, deadline=after()).body == b"{}"


@pytest.mark.parametrize("parts", [[], [b"begun"]])
def test_a_stalled_server_times_out(provider, parts):
    provider.enqueue(Reply([*parts, Gate()]))
    with pytest.raises(TimedOut):
        fetch("GET", provider.url, deadline=after(0.1))


@pytest.mark.parametrize(
    ("encoding", "pack"), [("identity", bytes), ("gzip", gzip.compress), ("deflate", zlib.compress)]
)
def test_the_size_limit_is_on_the_decompressed_body(provider, encoding, pack):
    provider.always(Reply(pack(b"a" * 50_000), headers={"content-encoding": encoding}))
    assert fetch("GET", provider.url, deadline=after(), max_bytes=50_000).body == b"a" * 50_000
    with pytest.raises(ReplyTooLarge, match="49,999 bytes"):
        fetch("GET", provider.url, deadline=after(), max_bytes=49_999)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (Reply([b"{", CUT]), "closed the connection"),
        (Reply(gzip.compress(b"{}")[:-4], headers={"content-encoding": "gzip"}), "damaged"),
        (Reply(b"{}", headers={"content-encoding": "br"}), "Content-Encoding"),
        (Reply(b"<html>"), "not JSON"),
    ],
)
def test_a_broken_reply_names_its_cause(provider, reply, cause):
    provider.enqueue(reply)
    with pytest.raises(OutboundError, match=cause):
        fetch("GET", provider.url, deadline=after()).json()
