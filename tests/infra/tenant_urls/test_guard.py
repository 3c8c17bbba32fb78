"""The address rules, on a stub resolver and a stub network: nothing here opens a socket."""

import threading
import time

import httpcore
import pytest

from tollgate.infra.tenant_urls import client
from tollgate.infra.tenant_urls import sockets as network
from tollgate.infra.tenant_urls.errors import OutboundError, Refused, TimedOut
from tollgate.infra.tenant_urls.urls import check_url

PUBLIC, PUBLIC_V6 = "93.184.216.34", "2606:2800:220:1::1"
OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\nConnection: close\r\n\r\n{}"
PRIVATE = [
    *("127.0.0.1", "0.0.0.0", "10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1"),
    *("100.64.0.1", "192.0.0.8", "198.18.0.1", "224.0.0.1", "240.0.0.1", "255.255.255.255"),
    *("::1", "::", "fe80::1", "fd00::1", "fec0::1", "ff02::1", "2001:db8::1", "3fff::1"),
    # IPv4 as IPv6: mapped, compatible, translated, NAT64, local NAT64, 6to4, Teredo.
    *("::ffff:10.0.0.1", "::10.0.0.1", "::ffff:0:10.0.0.1", "64:ff9b::10.0.0.1"),
    *("64:ff9b:1::1", "2002:a00:1::", "2001:0:4136:e378:8000:63bf:f5ff:fffe"),
]


class StubStream(httpcore.MockStream):
    def __init__(self, stub):
        super().__init__([])
        self.stub = stub

    def read(self, max_bytes, timeout=None):
        return next(self.stub.reply, b"")

    def write(self, buffer, timeout=None):
        self.stub.sent += buffer

    def start_tls(self, ssl_context, server_hostname=None, timeout=None):
        self.stub.tls = (server_hostname, ssl_context.check_hostname)
        return self


class Stub(httpcore.NetworkBackend):
    def __init__(self):
        self.answers = [[PUBLIC]]
        self.reply = iter([OK])
        self.down = set()
        self.dialled = []
        self.sent = b""

    def look_up(self, host):
        return self.answers.pop(0)

    def connect_tcp(self, host, port, timeout=None, **_):
        self.dialled.append((host, port))
        if host in self.down:
            raise httpcore.ConnectError
        return StubStream(self)


@pytest.fixture(autouse=True)
def stub(stack, monkeypatch):
    stub = Stub()
    monkeypatch.setattr(network, "look_up", stub.look_up)
    monkeypatch.setattr(network, "TCP", stub)
    client._pools.cache_clear()
    yield stub
    client._pools.cache_clear()


def get(url="https://hooks.example.com/a?b=c", seconds=30, **options):
    return client.fetch("GET", url, deadline=time.monotonic() + seconds, **options)


@pytest.mark.parametrize("address", [PUBLIC, PUBLIC_V6, f"64:ff9b::{PUBLIC}"])
def test_dials_the_address_it_checked_and_verifies_the_name(stub, address):
    stub.answers = [[address]]
    assert get(headers={"Host": "other.example.com"}).json() == {}
    assert stub.dialled == [(address, 443)]
    assert stub.tls == ("hooks.example.com", True)
    assert stub.sent.startswith(b"GET /a?b=c HTTP/1.1\r\nhost: hooks.example.com\r\n")


@pytest.mark.parametrize("address", PRIVATE)
def test_a_private_address_is_refused_in_a_url_and_behind_a_name(stub, address):
    with pytest.raises(ValueError, match="public internet"):
        check_url(f"https://[{address}]/" if ":" in address else f"https://{address}/")
    stub.answers = [[PUBLIC, address]]
    with pytest.raises(Refused, match="private or local address"):
        get()
    assert stub.dialled == []


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("https://2130706433/", "public internet"),
        ("https://0x7f.1/", "public internet"),
        ("https://0177.0.0.1/", "public internet"),
        ("https://127.1./", "public internet"),
        ("https://%31%30.0.0.1/", "public internet"),
        ("https://\u2460\u24ea.0.0.1/", "public internet"),
        ("https://LOCALHOST./", "public internet"),
        ("https://db.corp.internal/", "public internet"),
        ("http://example.com/", "https://"),
        ("ftp://example.com/", "https://"),
        ("https://me:secret@example.com/", "user name or password"),
        ("https://example.com\\@10.0.0.1/", "backslashes"),
        ("https://example.com/\r\nX: y", "control characters"),
        ("https://example.com:99999/", "whole URL"),
        ("example.com/hook", "whole URL"),
    ],
)
def test_a_bad_url_is_refused_with_its_cause(stub, url, cause):
    with pytest.raises(Refused, match=cause):
        get(url)
    assert stub.dialled == []


def test_a_name_that_turns_private_is_refused_on_the_next_connection(stub):
    stub.answers = [[PUBLIC], ["10.0.0.1"]]
    assert get().ok
    with pytest.raises(Refused):
        get()
    assert stub.dialled == [(PUBLIC, 443)]


def test_the_next_address_is_tried_when_one_is_down(stub):
    stub.answers, stub.down = [[PUBLIC_V6, PUBLIC]], {PUBLIC}
    assert get("https://example.com:8443").ok
    assert stub.dialled == [(PUBLIC, 8443), (PUBLIC_V6, 8443)]
    assert b"host: example.com:8443\r\n" in stub.sent


def test_redirects_and_proxy_variables_are_not_followed(stub, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "http://proxy.example.com:3128")
    stub.reply = iter([b"HTTP/1.1 307 Moved\r\nLocation: https://10.0.0.1/\r\n\r\n"])
    reply = get()
    assert (reply.status, reply.ok, stub.dialled) == (307, False, [(PUBLIC, 443)])


def test_an_unknown_host_is_named_as_the_cause(monkeypatch):
    def unknown(host):
        raise OSError

    monkeypatch.setattr(network, "look_up", unknown)
    with pytest.raises(OutboundError, match="does not resolve"):
        get()


def test_a_stalled_look_up_ends_at_the_deadline(monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(network, "look_up", lambda host: released.wait(60))
    with pytest.raises(TimedOut):
        get(seconds=0.05)
    released.set()


@pytest.mark.parametrize("sent_at_once", [b"HTTP/1.1 200 OK\r\nX: ", b"HTTP/1.1 200 OK\r\n\r\n"])
def test_a_drip_of_headers_or_body_ends_at_the_deadline(stub, sent_at_once):
    def drip():
        yield sent_at_once
        for _ in range(2000):
            threading.Event().wait(0.005)
            yield b"x"

    stub.reply = drip()
    with pytest.raises(TimedOut):
        get(seconds=0.1)


def test_a_header_that_would_split_the_request_is_refused_unquoted(stub):
    with pytest.raises(Refused) as refusal:
        get(headers={"authorization": "planted\r\nX: y"})
    assert "planted" not in str(refusal.value)
    assert stub.sent == b""
