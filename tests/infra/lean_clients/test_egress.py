"""Calls to DynamoDB and providers go through the operator's proxy, and trust their authority."""

import select
import socket
import threading
from contextlib import ExitStack, suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer
from unittest import mock

import pytest

from tests.providers.wire import serving, soon
from tests.support.certificates import write_certificate
from tollgate.infra import aws
from tollgate.infra.lean_clients.connections import Unreachable
from tollgate.infra.lean_clients.http import Origin
from tollgate.infra.storage import dynamodb
from tollgate.providers import transport

PASSWORD = "Proxy-Authorization: Basic bWU6cEBzcw==".lower()  # me:p@ss


class Tunnel(StreamRequestHandler):
    def handle(self):
        head = [line.decode().strip().lower() for line in iter(self.rfile.readline, b"\r\n")]
        if PASSWORD not in head:
            self.wfile.write(b"HTTP/1.1 407 Who are you\r\ncontent-length: 0\r\n\r\n")
            return
        self.server.tunnels.append(target := head[0].split()[1])
        host, port = target.split(":")
        with socket.create_connection((host, int(port))) as far, suppress(OSError):
            self.wfile.write(b"HTTP/1.1 200 Connection established\r\n\r\n")
            other = {far: self.connection, self.connection: far}
            while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                other[ready].sendall(data)


@pytest.fixture
def proxy(monkeypatch):
    with ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as server:
        server.daemon_threads, server.tunnels = True, []
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        server.address = f"127.0.0.1:{server.server_address[1]}"
        monkeypatch.setenv("HTTPS_PROXY", f"http://me:p%40ss@{server.address}")
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        yield server
        server.shutdown()


@pytest.fixture
def wire(tmp_path, monkeypatch):
    certificate = write_certificate(tmp_path / "served.pem", "127.0.0.1")
    monkeypatch.setenv("AWS_CA_BUNDLE", str(certificate))
    with ExitStack() as cleanup:
        transport._tls_context.cache_clear()
        cleanup.callback(transport._tls_context.cache_clear)
        server = cleanup.enter_context(serving(certificate))
        server.reply({"said": "hello"})
        yield server


def call_dynamodb(stack, url):
    with stack.settings(AWS_ENDPOINT_URL_DYNAMODB=url), mock.patch.dict(aws._clients, clear=True):
        return dynamodb.call("GetItem", {})["said"].encode()


def call_a_provider(stack, url):
    return transport.send(transport.Request(url, {}, {}), soon()).read(soon())


@pytest.mark.parametrize("call", [call_dynamodb, call_a_provider])
@pytest.mark.parametrize("is_exempt", [False, True])
def test_the_proxy_is_used_unless_the_host_is_exempt(
    stack, wire, proxy, monkeypatch, call, is_exempt
):
    monkeypatch.setenv("NO_PROXY", "example.com, 127.0.0.1" if is_exempt else "example.com")
    assert b"hello" in call(stack, wire.url)
    assert proxy.tunnels == ([] if is_exempt else [wire.url.removeprefix("https://")])


def test_a_proxy_that_refuses_means_that_nothing_was_sent(wire, proxy, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", proxy.address)
    with pytest.raises(Unreachable, check=lambda error: "407" in str(error.__cause__)):
        Origin(wire.url, 10).request("GET", "/", {}, None, soon())
    assert not wire.received
