"""From a response, or its events, to a chat completion or its chunks."""

import time
import uuid
from collections.abc import Iterator

from tollgate.base.types import Json
from tollgate.providers.adapter import StreamReader
from tollgate.providers.model import Reply
from tollgate.providers.openai_responses import endings
from tollgate.providers.openai_responses.events import ResponseEvents
from tollgate.providers.signatures import signed_id

FORMAT = "openai_responses"
# By the type of item: chat's type of call, and the field that holds what the model wrote.
CALLS = {"function_call": ("function", "arguments"), "custom_tool_call": ("custom", "input")}

_PROSE = {
    "response.output_text.delta": "content",
    "response.refusal.delta": "refusal",
    "response.reasoning_summary_text.delta": "reasoning_content",
    "response.reasoning_text.delta": "reasoning_content",
}
_CALL_PIECES = {
    "response.function_call_arguments.delta": CALLS["function_call"],
    "response.custom_tool_call_input.delta": CALLS["custom_tool_call"],
}


class ChatReader(StreamReader):
    """`account` marks encrypted reasoning, which only the account that made it can read."""

    def __init__(self, model: str, account: str) -> None:
        self._account = account
        self._events = ResponseEvents()
        self._envelope: Json = {
            "id": f"chatcmpl-{uuid.uuid4().hex}",
            "created": int(time.time()),
            "model": model,
        }
        self._role = {"role": "assistant"}
        self._text_length = self._calls = self._details = self._citations = 0
        self._details_for_next_call: list[Json] = []
        # By an item's place in the output.
        self._call_indexes: dict[int, int] = {}
        self._streamed: set[int] = set()

    @property
    def complete(self) -> bool:
        return self.ended

    def feed(self, received: bytes) -> Iterator[Json]:
        try:
            for event in self._events.feed(received):
                if event["type"] in endings.LAST_EVENTS:
                    yield self._chunk({}, self._finish_reason(event["response"]))
                else:
                    yield from map(self._chunk, self._deltas(event))
        finally:
            self.usage, self.ended = self._events.usage, self._events.ended

    def flush(self) -> Iterator[Json]:
        return self._events.flush()

    def completion(self, response: Json) -> Reply:
        endings.raise_unless_answered(response)
        message: Json = {"role": "assistant", "content": None, "refusal": None}
        for item in response["output"]:
            for delta in self._whole(item):
                for name, value in delta.items():
                    message[name] = message[name] + value if message.get(name) else value
        for listed in (*message.get("tool_calls", ()), *message.get("annotations", ())):
            del listed["index"]
        if not (self._calls or message["refusal"]):
            message["content"] = message["content"] or ""
        reason = self._finish_reason(response)
        choice = {"index": 0, "message": message, "finish_reason": reason, "logprobs": None}
        body = self._envelope | {"object": "chat.completion", "choices": [choice]}
        if usage := endings.read_usage(response):
            body["usage"] = usage.to_openai()
        return Reply(body, usage)

    def _deltas(self, event: Json) -> Iterator[Json]:
        kind, place = event["type"], event.get("output_index", 0)
        if kind in _PROSE:
            self._streamed.add(place)
            yield self._prose(_PROSE[kind], event["delta"])
        elif kind in _CALL_PIECES and event["delta"]:
            self._streamed.add(place)
            yield self._call_piece(place, *_CALL_PIECES[kind], event["delta"])
        elif kind == "response.output_item.added":
            if event["item"]["type"] in CALLS:
                self._call_indexes[place] = self._calls
                yield self._call(event["item"], "")
            elif self._role:
                yield {"content": ""}
        elif kind == "response.output_item.done":
            yield from self._rest_of(event["item"], place)

    def _rest_of(self, item: Json, place: int) -> Iterator[Json]:
        """Some servers send an item only when it is done."""
        if place in self._streamed:
            yield from self._attachments(item)
        elif place in self._call_indexes:
            yield self._call_piece(place, *CALLS[item["type"]], _written(item))
        else:
            yield from self._whole(item)

    def _whole(self, item: Json) -> Iterator[Json]:
        if item["type"] in CALLS:
            yield self._call(item, _written(item))
        elif item["type"] == "message":
            for part in item["content"]:
                if part.get("refusal"):
                    yield {"refusal": part["refusal"]}
                else:
                    yield self._prose("content", part.get("text") or "")
        elif item["type"] == "reasoning" and (parts := item.get("content") or item.get("summary")):
            yield {"reasoning_content": "\n\n".join(part["text"] for part in parts)}
        yield from self._attachments(item)

    def _attachments(self, item: Json) -> Iterator[Json]:
        if item["type"] == "reasoning" and item.get("encrypted_content"):
            detail = {
                "type": "reasoning.encrypted",
                "format": FORMAT,
                "id": item.get("id"),
                "data": item["encrypted_content"],
                "account": self._account,
                "after_text": self._text_length,
                "after_calls": self._calls,
            }
            self._details_for_next_call.append(detail)
            yield {"reasoning_details": [detail | {"index": self._details}]}
            self._details += 1
        elif item["type"] == "message":
            for note in (
                note for part in item["content"] for note in part.get("annotations") or ()
            ):
                if note.get("type") == "url_citation":
                    cited = {name: value for name, value in note.items() if name != "type"}
                    listed = {"type": "url_citation", "url_citation": cited}
                    yield {"annotations": [listed | {"index": self._citations}]}
                    self._citations += 1

    def _prose(self, name: str, text: str) -> Json:
        if name == "content":
            self._text_length += len(text)
        return {name: text}

    def _call(self, item: Json, written: str) -> Json:
        kind, field = CALLS[item["type"]]
        call = {
            "index": self._calls,
            "id": signed_id(item["call_id"], self._details_for_next_call),
            "type": kind,
            kind: {"name": item["name"], field: written},
        }
        self._calls += 1
        self._details_for_next_call = []
        return {"tool_calls": [call]}

    def _call_piece(self, place: int, kind: str, field: str, piece: str) -> Json:
        return {"tool_calls": [{"index": self._call_indexes[place], kind: {field: piece}}]}

    def _finish_reason(self, response: Json) -> str:
        if response.get("status") != "incomplete":
            return "tool_calls" if self._calls else "stop"
        reason = (response.get("incomplete_details") or {}).get("reason")
        return "content_filter" if reason == "content_filter" else "length"

    def _chunk(self, delta: Json, finish_reason: str | None = None) -> Json:
        choice = {"index": 0, "delta": self._role | delta, "finish_reason": finish_reason}
        self._role = {}
        return self._envelope | {"object": "chat.completion.chunk", "choices": [choice]}


def _written(call: Json) -> str:
    written: str = call["input"] if "input" in call else call.get("arguments") or "{}"
    return written
