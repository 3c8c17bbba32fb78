import ssl
import time

import pytest

from tests.providers.wire import serving
from tests.support.certificates import write_certificate
from tollgate.infra.tenant_urls import client
from tollgate.infra.tenant_urls.errors import OutboundError


@pytest.fixture
def server(allow_private_urls, tmp_path, monkeypatch):
    def start(issued_to="127.0.0.1", trusted=True):
        certificate = write_certificate(tmp_path / "served.pem", issued_to)
        if trusted:
            monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        client._pools.cache_clear()
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate)
        return serving(context)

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
