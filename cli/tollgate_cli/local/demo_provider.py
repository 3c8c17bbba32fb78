"""A stand-in for an OpenAI-compatible provider. It echoes; there is no model behind it."""

import base64
import json
import math
import re
import struct
import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

from tollgate.base.types import Json
from tollgate_cli.local.wire import Connection, Request

CHAT_MODEL = "demo-chat"
EMBEDDING_MODEL = "demo-embedding"
API_KEY = "demo-provider-key"
# For any model without real ones, so that budgets and usage have something to show.
NOMINAL_PRICES = {"input_usd_per_mtok": 1, "output_usd_per_mtok": 2}

_DIMENSIONS = 256
_LONGEST_ECHO = 400
_JSON = [("Content-Type", "application/json")]


def handle(connection: Connection, request: Request) -> None:
    raw = connection.read_body(request)
    try:
        status, reply = _answer(request, json.loads(raw or b"{}"))
    except (AttributeError, LookupError, TypeError, ValueError):
        status, reply = _error(400, "The demo provider cannot read this request.")
    if isinstance(reply, dict):
        connection.respond(status, _JSON, json.dumps(reply).encode())
    else:
        connection.stream(status, [("Content-Type", "text/event-stream")], reply)


def _answer(request: Request, body: Json) -> tuple[int, Json | list[bytes]]:
    if request.headers.get("authorization") != f"Bearer {API_KEY}":
        return _error(401, f"The demo provider's only key is {API_KEY}.")
    match request.method, request.target:
        case "POST", "/v1/chat/completions":
            return 200, _chat(body)
        case "POST", "/v1/embeddings":
            return 200, embeddings(body)
        case "GET", "/v1/models":
            models = [{"id": name, "object": "model"} for name in (CHAT_MODEL, EMBEDDING_MODEL)]
            return 200, {"object": "list", "data": models}
    return _error(404, "The demo provider has no such route.")


def _error(status: int, message: str) -> tuple[int, Json]:
    return status, {"error": {"message": message, "type": "invalid_request_error"}}


def _chat(body: Json) -> Json | list[bytes]:
    """One word is one token."""
    texts = [(m["role"], text) for m in body["messages"] for text in _texts(m.get("content"))]
    # Coding agents put pages of context in parts of their own, before what the user typed.
    said = next((text for role, text in reversed(texts) if role == "user"), "")
    answer = f"This is Tollgate's demo provider, not a model. You said: {said[:_LONGEST_ECHO]}"
    words = re.findall(r"\s*\S+", answer)
    kept = words[: body.get("max_completion_tokens") or body.get("max_tokens")]
    finish_reason = "stop" if kept == words else "length"
    used = usage(sum(len(text.split()) for _, text in texts), len(kept))
    if not body.get("stream"):
        return completion(body["model"], {"content": "".join(kept)}, finish_reason, used)
    wants_usage = (body.get("stream_options") or {}).get("include_usage")
    deltas = [{"content": word} for word in kept]
    return list(events(body["model"], deltas, finish_reason, used if wants_usage else None))


def _texts(content: Any) -> list[str]:
    if isinstance(content, list):
        return [part["text"] for part in content if part.get("text")]
    return [str(content or "")]


def usage(prompt_tokens: int, completion_tokens: int) -> Json:
    return {
        "prompt_tokens": prompt_tokens,
        "completion_tokens": completion_tokens,
        "total_tokens": prompt_tokens + completion_tokens,
    }


def _envelope(kind: str, model: str) -> Json:
    identifier = f"chatcmpl-{uuid.uuid4().hex}"
    return {"id": identifier, "object": kind, "created": int(time.time()), "model": model}


def completion(model: str, message: Json, finish_reason: str, used: Json | None) -> Json:
    choice = {
        "index": 0,
        "message": {"role": "assistant", "content": None, "refusal": None, **message},
        "logprobs": None,
        "finish_reason": finish_reason,
    }
    reply = {**_envelope("chat.completion", model), "choices": [choice]}
    return {**reply, "usage": used} if used else reply


def events(
    model: str, deltas: Iterable[Json], finish_reason: str, used: Json | None
) -> Iterator[bytes]:
    """A stream: an event for each delta, the finish reason, any usage, and `[DONE]`."""
    envelope = _envelope("chat.completion.chunk", model)

    def event(**fields: Any) -> bytes:
        return f"data: {json.dumps({**envelope, **fields})}\n\n".encode()

    role = {"role": "assistant"}
    for delta in deltas:
        yield event(choices=[{"index": 0, "delta": {**role, **delta}, "finish_reason": None}])
        role = {}
    yield event(choices=[{"index": 0, "delta": {}, "finish_reason": finish_reason}])
    if used:
        yield event(choices=[], usage=used)
    yield b"data: [DONE]\n\n"


def embeddings(body: Json) -> Json:
    """Hashed bags of words, so texts that share words are near each other."""
    given = body["input"]
    inputs = given if isinstance(given, list) and not isinstance(given[0], int) else [given]
    texts = [re.findall(r"\w+", str(each).lower()) for each in inputs]
    data = []
    for index, words in enumerate(texts):
        vector = _embed(words, body.get("dimensions") or _DIMENSIONS)
        packed = base64.b64encode(struct.pack(f"<{len(vector)}f", *vector)).decode()
        embedding = packed if body.get("encoding_format") == "base64" else vector
        data.append({"object": "embedding", "index": index, "embedding": embedding})
    tokens = sum(map(len, texts))
    used = {"prompt_tokens": tokens, "total_tokens": tokens}
    return {"object": "list", "model": body["model"], "data": data, "usage": used}


def _embed(words: list[str], dimensions: int) -> list[float]:
    if not 0 < dimensions <= 4096:
        raise ValueError(dimensions)
    counts = [0] * dimensions
    for word in words or [""]:
        counts[zlib.crc32(word.encode()) % dimensions] += 1
    length = math.hypot(*counts)
    return [count / length for count in counts]
