"""Real providers are reached over TLS, with their certificates checked."""

import pytest

from tests.providers.calls import ask
from tests.providers.dialects import Answer
from tests.providers.wire import serving
from tests.support.certificates import served_and_trusted
from tollgate.providers import transport
from tollgate.providers.model import ProviderError


@pytest.fixture
def tls_wire(tmp_path, monkeypatch):
    def start(**flaw):
        served, authority = served_and_trusted(tmp_path, **flaw)
        monkeypatch.setenv("SSL_CERT_FILE", str(authority))
        transport._tls_context.cache_clear()
        return serving(served)

    yield start
    transport._tls_context.cache_clear()


def test_whole_and_streamed_answers_share_one_tls_connection(tls_wire):
    long_text = "word " * 20_000  # Several TLS records.
    with tls_wire() as wire:
        for streamed in (False, True, False):
            choice, _ = ask(wire, "anthropic", Answer(long_text), streamed=streamed)
            assert choice["message"]["content"] == long_text
    assert wire.received[0].client_port == wire.received[1].client_port


@pytest.mark.parametrize("flaw", [{"trusted": False}, {"issued_to": "127.0.0.2"}])
def test_the_key_is_not_sent_to_a_server_with_a_bad_certificate(tls_wire, flaw):
    with tls_wire(**flaw) as wire, pytest.raises(ProviderError, match="trusted connection"):
        ask(wire, "openai", Answer("Hi"))
    assert not wire.received
