"""A loopback server that answers with exact bytes, to test adapters without the gateway."""

import json
import ssl
import threading
import time
from collections import deque
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise

from tollgate.providers.model import Target

KEY = "sk-planted-0a1b2c3d4e5f6g7h8i9j"
HANG_UP = object()


@dataclass
class Received:
    method: str
    path: str
    headers: dict
    body: dict | None
    client_port: int


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        raw = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name.lower(): value for name, value in self.headers.items()}
        body = json.loads(raw) if raw else None
        self.server.received.append(
            Received(self.command, self.path, headers, body, self.client_address[1])
        )
        for step in self.server.scripts.popleft():
            if step is HANG_UP:
                self.close_connection = True
            elif isinstance(step, threading.Event):
                step.wait(10)
            else:
                self.wfile.write(step)

    do_GET = do_POST


def head(status=200, **headers):
    lines = [f"{name.replace('_', '-')}: {value}\r\n" for name, value in headers.items()]
    return f"HTTP/1.1 {status} X\r\n{''.join(lines)}\r\n".encode()


def http_chunk(data):
    return b"%x\r\n%s\r\n" % (len(data), data)


def split(data, offsets):
    return [data[a:b] for a, b in pairwise([0, *sorted(offsets), max([len(data), *offsets])])]


def sse(*events):
    texts = (e if isinstance(e, str) else json.dumps(e, ensure_ascii=False) for e in events)
    return "".join(f"data: {text}\n\n" for text in texts).encode()


def soon(seconds=10):
    return time.monotonic() + seconds


class Wire(ThreadingHTTPServer):
    def __init__(self, certificate=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.scripts = deque()
        self.received = []
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server_port}"
        if certificate:
            tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            tls.load_cert_chain(certificate)
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    def handle_error(self, request, client_address):
        """Clients hang up on purpose here."""

    def target(self, protocol, model="some-model", *, key=KEY):
        return Target(protocol, self.url, key, model, "acme")

    def script(self, *steps):
        """The next reply: bytes to write, events to wait for, or HANG_UP."""
        self.scripts.append(steps)

    def reply(self, body, status=200, content_type="application/json", **headers):
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        start = head(status, content_length=len(data), content_type=content_type, **headers)
        self.script(start + data)

    def stream(self, *steps):
        framed = [http_chunk(step) if isinstance(step, bytes) else step for step in steps]
        end = [] if steps[-1] is HANG_UP else [http_chunk(b"")]
        start = head(transfer_encoding="chunked", content_type="text/event-stream")
        self.script(start, *framed, *end)

    @property
    def last(self):
        return self.received[-1]


@contextmanager
def serving(certificate=None):
    with Wire(certificate) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
