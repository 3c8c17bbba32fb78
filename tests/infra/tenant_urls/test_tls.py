import time

import pytest

from tests.providers.wire import serving
from tests.support.certificates import served_and_trusted
from tollgate.infra.tenant_urls import client
from tollgate.infra.tenant_urls.errors import OutboundError


@pytest.fixture
def server(allow_private_urls, tmp_path, monkeypatch):
    def start(**flaw):
        served, authority = served_and_trusted(tmp_path, **flaw)
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        client._pools.cache_clear()
        return serving(served)

    yield start
    client._pools.cache_clear()


def post(url):
    return client.fetch("POST", url, deadline=time.monotonic() + 30, body=b"{}")


def test_a_reply_of_several_tls_records_arrives_whole(server):
    with server() as wire:
        wire.reply(b"x" * 100_000)
        assert post(wire.url).body == b"x" * 100_000


@pytest.mark.parametrize("flaw", [{"trusted": False}, {"issued_to": "127.0.0.2"}])
def test_nothing_is_sent_to_a_server_with_a_bad_certificate(server, flaw):
    with server(**flaw) as wire, pytest.raises(OutboundError, match="certificate"):
        post(wire.url)
    assert not wire.received
