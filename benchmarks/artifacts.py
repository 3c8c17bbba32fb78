"""Built functions on Python 3.13, each in a process of its own, started as Lambda starts it."""

import os
import re
import shutil
import subprocess
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue

from click import ClickException
from pydantic_core import from_json, to_json

from benchmarks.calls import PATH, PATIENCE_SECONDS, Question, bearer
from benchmarks.peers import TOOLS
from benchmarks.stage import Stage
from tollgate.base.types import Json
from tollgate_cli import bundle
from tollgate_cli.local import proxy_events
from tollgate_cli.local.blueprint import FunctionSpec
from tollgate_cli.local.streaming import split_prelude
from tollgate_cli.local.wire import HOST, Connection, Request, Server

# scripts/benchmark builds the layer, and puts AWS's runtime client beside this Python.
_LAYER = TOOLS / "layer"
_PYTHON = str(TOOLS / "lambda/bin/python")


def peak_memory_mb(pid: int) -> float:
    [kilobytes] = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(kilobytes) * 1024 / 10**6


class BuiltFunction:
    """A process that serves one event, and Lambda's Runtime API for it."""

    def __init__(self, spec: FunctionSpec, task_root: Path, event: Json) -> None:
        self._spec = spec
        self._events = [to_json(event)]
        self._replies: Queue[bytes] = Queue()
        self._is_idle = threading.Event()
        self._api = Server(self._handle)
        self._api.start()
        command = [_PYTHON, "-m", "awslambdaric", spec.handler]
        if spec.has_stream_runtime:
            command.insert(0, str(_LAYER / "bin/stream-runtime"))
        variables = {
            "AWS_LAMBDA_RUNTIME_API": f"{HOST}:{self._api.port}",
            "LAMBDA_TASK_ROOT": str(task_root),
            "_HANDLER": spec.handler,
            "PYTHONPATH": str(_LAYER / "python"),
            "PYTHONDONTWRITEBYTECODE": "1",  # Lambda's folders are read-only.
        }
        self._log = task_root.parent / f"{spec.logical_id}.log"
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                command, cwd=task_root, env=os.environ | variables, stdout=log, stderr=log
            )

    def reply(self) -> bytes:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(Empty):
                return self._replies.get(timeout=1)
        self._process.kill()
        raise ClickException(f"{self._spec.logical_id} did not answer:\n{self._log.read_text()}")

    def stop(self) -> float:
        """Gives its peak memory, the work after the reply included."""
        self._is_idle.wait(PATIENCE_SECONDS)
        peak = peak_memory_mb(self._process.pid)
        self._process.kill()
        self._process.wait()
        self._api.close()
        return peak

    def _handle(self, connection: Connection, request: Request) -> None:
        if request.method == "POST":
            self._replies.put(connection.read_body(request))
            connection.respond(202, [])
        elif self._events:
            deadline = time.time() + self._spec.timeout_seconds
            headers = {
                "Lambda-Runtime-Aws-Request-Id": str(uuid.uuid4()),
                "Lambda-Runtime-Deadline-Ms": f"{deadline * 1000:.0f}",
                "Lambda-Runtime-Invoked-Function-Arn": self._spec.arn,
                "Lambda-Runtime-Trace-Id": "Root=1-00000000-000000000000000000000000;Sampled=0",
                "Content-Type": "application/json",
            }
            connection.respond(200, headers.items(), self._events.pop())
        else:
            self._is_idle.set()


class BuiltChat:
    """The chat route's two functions, with this class in API Gateway's place."""

    def __init__(self, stage: Stage) -> None:
        [self._route] = [route for route in stage.stack.blueprint.routes if route.path == PATH]
        self._task_root = stage.folder / "task"
        bytecode = shutil.ignore_patterns("__pycache__")
        functions = bundle.ROOT / "functions"
        shutil.copytree(functions, self._task_root, ignore=bytecode, dirs_exist_ok=True)
        self._started: list[BuiltFunction] = []

    def ask_cold(self, key: str, question: Question) -> tuple[int, bytes]:
        """The handler's process starts only when the authorizer has answered, as on AWS."""
        headers = bearer(key) | {"content-type": "application/json"}
        event = proxy_events.request_event(
            Request("POST", PATH, list(headers.items()), headers),
            self._route,
            {},
            request_id=str(uuid.uuid4()),
            source_ip=HOST,
            port=443,
            stage="prod",
        )
        verdict = self._invoke(self._route.authorizer, proxy_events.authorizer_event(event))
        event["requestContext"]["authorizer"] = from_json(verdict)["context"]
        event |= proxy_events.body_fields(question.body, binary=True)
        prelude, body = split_prelude(iter([self._invoke(self._route.function, event)]))
        return prelude["statusCode"], body

    def stop(self) -> list[float]:
        """End the processes, and give the authorizer's and the handler's peak memory."""
        functions, self._started = self._started, []
        return [function.stop() for function in functions]

    def _invoke(self, spec: FunctionSpec, event: Json) -> bytes:
        self._started.append(BuiltFunction(spec, self._task_root, event))
        return self._started[-1].reply()
