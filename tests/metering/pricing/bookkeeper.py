"""A provider of every protocol and kind that uses what it may, and writes down what it bills."""

import json
import threading
from fractions import Fraction

from tests.support.provider import Reply, error, usage
from tollgate_cli.local import demo_provider

PRICES = {
    "input_usd_per_mtok": 3,
    "output_usd_per_mtok": 15,
    "cache_read_usd_per_mtok": 0.3,
    "service_tiers": {"flex": 0.5, "priority": 2},
}
_TIMES = {None: 1, "flex": Fraction(1, 2), "priority": 2}
_LIMITS = ("max_tokens", "max_completion_tokens", "max_output_tokens")
_FATES = ["served"] * 7 + ["down", "refused", "failed with usage"]


class Bookkeeper:
    def __init__(self, rng):
        self._rng, self._lock = rng, threading.Lock()
        self.bills = []  # In nano-dollars.
        self.meanwhile = []  # Done while the next call is in flight.

    def __call__(self, request):
        body, path = request.json, request.path.partition("?")[0]
        prompt = len(json.dumps(body.get("messages") or body["input"])) // 4
        if path.endswith(("count_tokens", "input_tokens")):
            return Reply({"object": "response.input_tokens", "input_tokens": prompt})
        while self.meanwhile:
            self.meanwhile.pop()()
        limit = next((body[name] for name in _LIMITS if name in body), 0) * body.get("n", 1)
        with self._lock:
            fate = self._rng.choice(_FATES)
            written = limit and self._rng.choice([limit, self._rng.randint(2, max(2, limit))])
            cached = limit and self._rng.choice([0, prompt // 2])
        if fate in ("down", "refused"):
            return error(500 if fate == "down" else 400)
        used = (prompt, cached, min(written, limit))
        tier = None if path.endswith(("messages", "embeddings")) else body.get("service_tier")
        nano = (prompt - cached) * 3_000 + cached * 300 + used[2] * 15_000
        self.bills.append(int(nano * _TIMES[tier]))
        answer = _ANSWERS[path.rpartition("/")[2]]
        return answer(body, *used, tier=tier, fails=fate != "served")


def _events(events):
    parts = [f"event: {each['type']}\ndata: {json.dumps(each)}\n\n".encode() for each in events]
    return Reply(parts, headers={"content-type": "text/event-stream"})


def _embeddings(body, prompt, *_, **__):
    used = {"prompt_tokens": prompt, "total_tokens": prompt}
    return Reply(demo_provider.embeddings(body) | {"usage": used})


def _chat(body, prompt, cached, written, tier, fails):
    used = usage(prompt, written) | {"prompt_tokens_details": {"cached_tokens": cached}}
    reason, served = "error" if fails else "stop", {"service_tier": tier}
    if not body.get("stream"):
        return Reply(demo_provider.completion("m", {"content": "Hi"}, reason, used) | served)
    chunk = {"id": "c", "object": "chat.completion.chunk", "created": 1, "model": "m", **served}
    chunks = [
        chunk | {"choices": [{"index": 0, "delta": {"content": "Hi"}}]},
        chunk | {"choices": [{"index": 0, "delta": {}, "finish_reason": reason}], "usage": used},
    ]
    parts = [f"data: {each}\n\n".encode() for each in (*map(json.dumps, chunks), "[DONE]")]
    return Reply(parts, headers={"content-type": "text/event-stream"})


def _messages(body, prompt, cached, written, tier, fails):
    used = {"input_tokens": prompt - cached, "cache_read_input_tokens": cached}
    message = {"id": "msg_1", "type": "message", "role": "assistant", "model": "m"}
    text, ended = {"type": "text", "text": "Hi"}, {"stop_reason": "end_turn"}
    if not body.get("stream"):
        used["output_tokens"] = written
        return Reply(message | ended | {"content": [text], "usage": used})
    begun = message | {"content": [], "usage": used | {"output_tokens": 1}}
    failure = {"type": "error", "error": {"type": "overloaded_error", "message": "Overloaded"}}
    return _events(
        [
            {"type": "message_start", "message": begun},
            {"type": "content_block_start", "index": 0, "content_block": text | {"text": ""}},
            {"type": "content_block_delta", "index": 0, "delta": text | {"type": "text_delta"}},
            {"type": "content_block_stop", "index": 0},
            {"type": "message_delta", "delta": ended, "usage": {"output_tokens": written}},
            failure if fails else {"type": "message_stop"},
        ]
    )


def _responses(body, prompt, cached, written, tier, fails):
    used = {"input_tokens": prompt, "output_tokens": written, "total_tokens": prompt + written}
    content = [{"type": "output_text", "text": "Hi", "annotations": []}]
    begun = {"id": "resp_1", "object": "response", "created_at": 1, "model": "m", "output": []}
    response = begun | {
        "status": "failed" if fails else "completed",
        "error": {"code": "server_error", "message": "It broke."} if fails else None,
        "output": [{"type": "message", "id": "msg_1", "role": "assistant", "content": content}],
        "usage": used | {"input_tokens_details": {"cached_tokens": cached}},
        "service_tier": tier,
    }
    if not body.get("stream"):
        return Reply(response)
    place = {"item_id": "msg_1", "output_index": 0, "content_index": 0}
    events = [
        {"type": "response.created", "response": begun | {"status": "in_progress"}},
        {"type": "response.output_text.delta", "delta": "Hi", **place},
        {"type": f"response.{response['status']}", "response": response},
    ]
    return _events([event | {"sequence_number": at} for at, event in enumerate(events)])


_ANSWERS = {
    "embeddings": _embeddings,
    "completions": _chat,
    "messages": _messages,
    "responses": _responses,
}
