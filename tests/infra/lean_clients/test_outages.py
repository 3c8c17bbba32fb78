"""Connections to the cache and the table that fail as only a real network makes them."""

import contextlib
import socket
import threading
from unittest import mock

import pytest

from tests.providers.wire import serving
from tests.support.certificates import served_and_trusted
from tollgate.base.errors import Unavailable
from tollgate.infra import aws
from tollgate.infra.cache.connection import Cache, CacheDown
from tollgate.infra.storage.store import Store


@pytest.fixture
def cache_that_drops_a_connection(stack):
    """Its first connection is open and quiet until it is used again."""

    def serve():
        for uses in (2, 1):
            with contextlib.suppress(OSError), listener.accept()[0] as sock:
                sock.recv(1000)
                sock.sendall(b":1\r\n")
                if uses == 2:
                    sock.recv(1000)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(10)
        threading.Thread(target=serve, daemon=True).start()
        with stack.settings(CACHE_URL=f"valkey://127.0.0.1:{listener.getsockname()[1]}"):
            cache = Cache()
        assert cache.run([("DEL", "a")], insist=False) == [1]
        yield cache


def test_an_invalidation_survives_a_connection_that_died_unnoticed(cache_that_drops_a_connection):
    assert cache_that_drops_a_connection.run([("DEL", "a")], insist=True) == [1]


def test_a_count_is_never_sent_twice(cache_that_drops_a_connection):
    with pytest.raises(CacheDown):
        cache_that_drops_a_connection.run([("INCR", "a")], insist=False)


@pytest.mark.parametrize("is_trusted", [True, False])
def test_the_table_is_reached_only_with_a_trusted_certificate(stack, tmp_path, is_trusted):
    served, authority = served_and_trusted(tmp_path, trusted=is_trusted)
    with (
        serving(served) as wire,
        stack.settings(AWS_ENDPOINT_URL_DYNAMODB=wire.url),
        mock.patch.dict(aws._clients, clear=True),
        mock.patch("certifi.where", return_value=str(authority)),
        stack.logs() as logs,
    ):
        wire.reply({"Item": {"n": {"N": "1"}}})
        if is_trusted:
            assert Store("a").get("b", "c") == {"n": 1}
        else:
            with pytest.raises(Unavailable):
                Store("a").get("b", "c")
    assert len(wire.received) == is_trusted
    assert ('"cause":"SSLCertVerificationError"' in logs.getvalue()) != is_trusted
