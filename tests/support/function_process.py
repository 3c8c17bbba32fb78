"""A function in a process of its own, started as Lambda starts it, with its Runtime API."""

import os
import re
import subprocess
import sys
import time
import uuid
from concurrent.futures import Future, wait
from pathlib import Path
from queue import SimpleQueue
from typing import NamedTuple

from pydantic_core import to_json

from tollgate_cli import bundle
from tollgate_cli.local import proxy_events
from tollgate_cli.local.streaming import split_prelude
from tollgate_cli.local.wire import HOST, Request, Server

PATIENCE_SECONDS = 120
# Lambda's own agent shares a function's memory with the process.
LAMBDAS_OWN_MB = 32


class Code(NamedTuple):
    python: str
    layer: Path
    functions: Path


def source_at(root):
    return Code(sys.executable, root / "layers/common", root / "functions")


SOURCE = source_at(bundle.ROOT)


class NoAnswer(Exception):
    """The process ended, or took too long. The text is its log."""


def peak_memory_mb(pid):
    """Resident, in Lambda's megabytes of 2**20 bytes."""
    [kilobytes] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) / 1024


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


class FunctionProcess:
    """Any number of threads may invoke it. `variables` go into its environment."""

    def __init__(self, spec, code, folder, **variables):
        self._spec = spec
        self._events, self._replies = SimpleQueue(), {}
        self._idle = set()  # The connections that wait for an event.
        self._threads = int(variables.get("AWS_LAMBDA_MAX_CONCURRENCY", 1))
        self._api = Server(self._handle)
        self._api.start()
        command = [code.python, "-m", "awslambdaric", spec.handler]
        if spec.has_stream_runtime:
            command.insert(0, str(code.layer / "bin/stream-runtime"))
        variables |= {
            "AWS_LAMBDA_RUNTIME_API": f"{HOST}:{self._api.port}",
            "LAMBDA_TASK_ROOT": str(code.functions),
            "_HANDLER": spec.handler,
            "PYTHONPATH": str(code.layer / "python"),
            "PYTHONDONTWRITEBYTECODE": "1",  # Lambda's folders are read-only.
        }
        self._log = folder / f"{spec.logical_id}-{self._api.port}.log"
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                command, cwd=code.functions, env=os.environ | variables, stdout=log, stderr=log
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._api.close()
        for _ in range(self._threads):
            self._events.put(None)

    def invoke(self, event):
        request_id, deadline = str(uuid.uuid4()), time.monotonic() + PATIENCE_SECONDS
        reply = self._replies[request_id] = Future()
        self._events.put((request_id, to_json(event)))
        while not wait([reply], timeout=0.1).done:
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise NoAnswer(self._log.read_text())
        return reply.result()

    def ask(self, event):
        """The status and body that a streaming function gives."""
        prelude, body = split_prelude(iter([self.invoke(event)]))
        return prelude["statusCode"], body

    def finish(self):
        """Wait until it has ended, or has done its init and the work that follows its replies."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while len(self._idle) < self._threads and self._process.poll() is None:
            assert time.monotonic() < deadline, self._log.read_text()
            time.sleep(0.01)

    def processor_seconds(self):
        return processor_seconds(self._process.pid)

    def peak_memory_mb(self):
        self.finish()
        return peak_memory_mb(self._process.pid)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _handle(self, connection, request):
        if request.method == "POST":
            body = connection.read_body(request)
            if reply := self._replies.pop(request.target.split("/")[-2], None):
                reply.set_result(body)
            connection.respond(202, [])
        elif invocation := self._next_invocation(connection):
            deadline = time.time() + self._spec.timeout_seconds
            headers = {
                "Lambda-Runtime-Aws-Request-Id": invocation[0],
                "Lambda-Runtime-Deadline-Ms": f"{deadline * 1000:.0f}",
                "Lambda-Runtime-Invoked-Function-Arn": self._spec.arn,
                "Lambda-Runtime-Trace-Id": "Root=1-00000000-000000000000000000000000;Sampled=0",
                "Content-Type": "application/json",
            }
            connection.respond(200, headers.items(), invocation[1])

    def _next_invocation(self, connection):
        self._idle.add(connection)
        invocation = self._events.get()
        self._idle.discard(connection)
        return invocation


def route_at(stack, path):
    [route] = [
        each for each in stack.blueprint.routes if (each.method, each.path) == ("POST", path)
    ]
    return route


def event_for(stack, path, key, body, authorize=None):
    """What API Gateway sends a handler. `authorize` stands in for the stack's own authorizer."""
    route = route_at(stack, path)
    headers = {"authorization": f"Bearer {key}", "content-type": "application/json"}
    event = proxy_events.request_event(
        Request("POST", path, list(headers.items()), headers),
        route,
        {},
        request_id=str(uuid.uuid4()),
        source_ip=HOST,
        port=443,
        stage="prod",
    )
    question = proxy_events.authorizer_event(event)
    verdict = authorize(question) if authorize else stack.invoke("Authorizer", question)
    event["requestContext"]["authorizer"] = verdict["context"]
    return event | proxy_events.body_fields(body, binary=True)
