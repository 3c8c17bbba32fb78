"""bin/stream-runtime, started as Lambda starts it, against the bytes of the Runtime API."""

import base64
import json
import re
import socket
import struct
import subprocess
import sys
import time

import pytest

from tollgate_cli import bundle

WRAPPER = bundle.ROOT / "layers/common/bin/stream-runtime"
HANDLER = """
import os, pathlib, threading

together = threading.Barrier(3, timeout=30)

class Reply:
    status, headers = 200, {"a": "b"}

    def __init__(self, event, context):
        self.event, self.context = event, context
        self.body = self.chunks()

    def chunks(self):
        for chunk in self.event["chunks"] * self.event.get("times", 1):
            yield eval(chunk).encode()
        pathlib.Path(self.context.aws_request_id + ".drained").touch()

    def finish(self):
        pathlib.Path(self.context.aws_request_id + ".finished").touch()

class handler:
    def respond(event, context):
        if "chunks" not in event:
            raise KeyError("a secret".upper())
        return Reply(event, context)
"""
PRELUDE = b'{"statusCode": 200, "headers": {"a": "b"}}' + bytes(8)


class Lambda:
    def __init__(self, folder, handler, **variables):
        self.folder = folder
        (folder / "function.py").write_text(HANDLER)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(30)
        environment = {
            "AWS_LAMBDA_RUNTIME_API": f"127.0.0.1:{self._listener.getsockname()[1]}",
            "AWS_LAMBDA_FUNCTION_NAME": "sample",
            "LAMBDA_TASK_ROOT": str(folder),
            "PATH": "/usr/bin:/bin",
            "_HANDLER": handler,
            **variables,
        }
        command = [WRAPPER, sys.executable, "/var/runtime/bootstrap.py"]
        self.process = subprocess.Popen(command, env=environment, cwd=folder)
        self.accept()

    def accept(self):
        self.socket = self._listener.accept()[0]
        self.socket.settimeout(30)

    def read(self, end):
        data = b""
        while not re.search(end + rb"\Z", data):
            data += self.socket.recv(65536) or pytest.fail(f"The runtime hung up after {data}")
        return data

    def send_event(self, request_id, event):
        assert self.read(rb"\r\n\r\n").startswith(b"GET /2018-06-01/runtime/invocation/next ")
        body = json.dumps(event)
        self.socket.sendall(
            f"HTTP/1.1 200 OK\r\nContent-Length: {len(body)}\r\n"
            f"Lambda-Runtime-Aws-Request-Id: {request_id}\r\n"
            f"Lambda-Runtime-Invocation-Id: invocation-{request_id}\r\n"
            f"Lambda-Runtime-Deadline-Ms: {time.time() * 1000 + 590_000:.0f}\r\n"
            "Lambda-Runtime-Trace-Id: Root=1\r\n"
            f"Lambda-Runtime-Invoked-Function-Arn: arn\r\n\r\n{body}".encode()
        )

    def invoke(self, request_id, event, status=202):
        """The head and the raw body that the runtime posts."""
        self.send_event(request_id, event)
        posted = self.read(rb"(\r\n0\r\n([^\r]+\r\n)*\r\n|\]\})")
        self.socket.sendall(b"HTTP/1.1 %d X\r\nContent-Length: 0\r\n\r\n" % status)
        self.socket.close()
        self.accept()
        head, _, body = posted.partition(b"\r\n\r\n")
        return head.decode().split("\r\n"), body

    def close(self):
        self.process.kill()
        self.process.wait()
        self.socket.close()
        self._listener.close()


@pytest.fixture(scope="module")
def runtime(tmp_path_factory):
    runtime = Lambda(tmp_path_factory.mktemp("task"), "function.handler")
    yield runtime
    runtime.close()


def chunked(*payloads):
    return b"".join(b"%x\r\n%b\r\n" % (len(each), each) for each in payloads) + b"0\r\n"


def test_a_response_is_framed_and_never_has_an_empty_chunk(runtime):
    head, body = runtime.invoke("r1", {"chunks": ["''", "'one'", "''", "'two'"]})
    assert head[0] == "POST /2018-06-01/runtime/invocation/r1/response HTTP/1.1"
    assert {
        "Lambda-Runtime-Function-Response-Mode: streaming",
        "Transfer-Encoding: chunked",
        "Content-Type: application/vnd.awslambda.http-integration-response",
        "Lambda-Runtime-Invocation-Id: invocation-r1",
    } <= set(head)
    assert body == chunked(PRELUDE + b"one", b"two") + b"\r\n"
    assert (runtime.folder / "r1.finished").exists()


def test_an_empty_body_still_has_a_payload_byte(runtime):
    assert runtime.invoke("r2", {"chunks": []})[1] == chunked(PRELUDE + b"\n") + b"\r\n"


def test_the_handler_is_told_its_name_deadline_and_trace(runtime):
    facts = "self.context.function_name, self.context.get_remaining_time_in_millis() // 300_000"
    _, body = runtime.invoke("r3", {"chunks": [f"str(({facts}, os.environ['_X_AMZN_TRACE_ID']))"]})
    assert b"('sample', 1, 'Root=1')" in body


def test_an_early_failure_is_posted_without_its_message(runtime):
    head, body = runtime.invoke("r4", {})
    assert head[0] == "POST /2018-06-01/runtime/invocation/r4/error HTTP/1.1"
    assert "Lambda-Runtime-Invocation-Id: invocation-r4" in head
    assert json.loads(body)["errorType"] == "KeyError"
    assert b"A SECRET" not in body


def test_a_late_failure_goes_in_the_announced_trailers(runtime):
    head, body = runtime.invoke("r5", {"chunks": ["'one'", "1/0"]})
    trailers = body.removeprefix(chunked(PRELUDE + b"one")).decode().strip().split("\r\n")
    fields = dict(line.split(": ") for line in trailers)
    assert f"Trailer: {', '.join(fields)}" in head
    report = json.loads(base64.b64decode(fields["Lambda-Runtime-Function-Error-Body"]))
    assert (
        report["errorType"] == fields["Lambda-Runtime-Function-Error-Type"] == "ZeroDivisionError"
    )
    assert (runtime.folder / "r5.finished").exists()


def test_a_410_does_not_end_the_loop(runtime):
    runtime.invoke("r6", {"chunks": ["'late'"]}, status=410)
    assert b"next" in runtime.invoke("r7", {"chunks": ["'next'"]})[1]


def test_the_body_is_drained_when_writes_fail(runtime):
    runtime.send_event("r8", {"chunks": ["'x' * 100_000"], "times": 500})
    runtime.socket.recv(1)
    runtime.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    runtime.socket.close()
    runtime.accept()
    assert {path.name for path in runtime.folder.glob("r8.*")} == {"r8.drained", "r8.finished"}


def test_a_handler_that_cannot_load_is_an_init_error(tmp_path):
    runtime = Lambda(tmp_path, "absent.handler")
    try:
        posted = runtime.read(rb"\]\}")
        runtime.socket.sendall(b"HTTP/1.1 202 Accepted\r\nContent-Length: 0\r\n\r\n")
        assert posted.startswith(b"POST /2018-06-01/runtime/init/error ")
        assert b'"errorType": "ModuleNotFoundError"' in posted
        assert runtime.process.wait(30) == 1
    finally:
        runtime.close()


def test_on_managed_instances_one_process_serves_several_invocations_at_once(tmp_path):
    runtime = Lambda(tmp_path, "function.handler", AWS_LAMBDA_MAX_CONCURRENCY="3")
    own_facts = "str((self.context.aws_request_id, os.environ.get('_X_AMZN_TRACE_ID')))"
    try:
        sockets = []
        for number in range(3):
            if number:
                runtime.accept()
            runtime.send_event(f"r{number}", {"chunks": ["'' * together.wait()", own_facts]})
            sockets.append(runtime.socket)
        for number, runtime.socket in enumerate(sockets):
            posted = runtime.read(rb"\r\n0\r\n\r\n")
            assert f"/invocation/r{number}/response".encode() in posted
            assert f"('r{number}', None)".encode() in posted
    finally:
        runtime.close()
