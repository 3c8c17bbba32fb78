"""The instant provider, as a child process: `python -m ... PORT`.

It answers with as many words as the output limit allows, in the dialect of the path. A stream has
one word an event and, as from a real provider, one event a write. It also takes traces.
"""

import json
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, cycle, islice

from pydantic_core import from_json

from benchmarks.dialects import DIALECTS, MODEL, Script
from tollgate_cli.local.wire import Connection, Request, Server

API_KEY = "instant-provider-key"
# A model that answers in chat, and takes this long over each word.
PACED_MODEL, PACE_SECONDS = "paced", 0.05

_JSON = [("Content-Type", "application/json")]
_BY_PATH = {dialect.path: dialect for dialect in DIALECTS}
# For GET /counts: `traces` taken, paced streams `open` now, and the `most_open` at one time.
_counts: Counter[str] = Counter()
_counting = threading.Lock()


@lru_cache
def _script(path: str, words: int, with_usage: bool) -> Script:
    return _BY_PATH[path].script(words, with_usage)


def _paced(events: Iterable[bytes]) -> Iterator[bytes]:
    with _counting:
        _counts["open"] += 1
        _counts["most_open"] = max(_counts["most_open"], _counts["open"])
    for event in events:
        time.sleep(PACE_SECONDS)
        yield event
    with _counting:
        _counts["open"] -= 1


def _answer(connection: Connection, path: str, raw: bytes) -> None:
    body = from_json(raw)
    words = body.get("max_tokens") or body.get("max_output_tokens") or body["max_completion_tokens"]
    script = _script(path, words, bool(body.get("stream_options", {}).get("include_usage")))
    if not body.get("stream"):
        connection.respond(200, _JSON, script.whole)
        return
    later = islice(cycle(script.words), words - 1)
    events: Iterable[bytes] = chain(script.opening, later, script.closing)
    if body["model"] == PACED_MODEL:
        events = _paced(events)
    connection.stream(200, [("Content-Type", "text/event-stream")], events)


def _handle(connection: Connection, request: Request) -> None:
    raw, path, headers = connection.read_body(request), request.target, request.headers
    key = headers.get("x-api-key") or headers.get("authorization", "").removeprefix("Bearer ")
    if path in _BY_PATH and key == API_KEY:
        _answer(connection, path, raw)
    elif path in _BY_PATH:
        connection.respond(401, [])
    elif path == "/v1/traces":
        with _counting:
            _counts["traces"] += 1
        connection.respond(200, [])
    elif path == "/counts":
        connection.respond(200, _JSON, json.dumps(_counts).encode())
    else:  # smg asks for its provider's health and models.
        models = {"object": "list", "data": [{"id": MODEL, "object": "model"}]}
        connection.respond(200, _JSON, json.dumps(models).encode())


if __name__ == "__main__":
    Server(_handle, int(sys.argv[1])).start()
    threading.Event().wait()
