"""Writes OpenAI's chunks, or one whole completion, from what a provider says."""

import time
import uuid
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

from tollgate.base.types import Json
from tollgate.providers.adapter import StreamReader
from tollgate.providers.failures import BrokenReply
from tollgate.providers.model import Reply, Target
from tollgate.providers.signatures import signed_id
from tollgate.providers.translation.binding import digest_after
from tollgate.providers.translation.prompt import ANSWER_TOOL


@dataclass(slots=True)
class _OpenCall:
    index: int | None  # None for the tool that stands in for JSON output.
    has_arguments: bool = False


class Choice:
    """One choice's deltas. A `block` is the provider's own name for a part of its answer."""

    def __init__(
        self, protocol: str, answers_by_tool: bool, signer: str = "", request_digest: str = ""
    ) -> None:
        self.finish_reason: str | None = None
        self._origin = {"format": protocol} | ({"signer": signer} if signer else {})
        self._request_digest = request_digest
        self._said: list[str] = []
        self._call_starts: list[int] = []
        self._deltas: list[Json] = []
        self._started = False
        self._calls: dict[int, _OpenCall] = {}
        self._call_count = 0
        self._detail_count = 0
        self._image_count = 0
        self._thought: list[str] = []
        self._signature = ""
        self._details_for_next_call: list[Json] = []
        # Chatter before the answer tool would spoil the JSON, so it waits to see if one comes.
        self._held_text: list[str] | None = [] if answers_by_tool else None
        self._answered = False

    def text(self, text: str) -> None:
        if self._held_text is not None:
            self._held_text.append(text)
        elif text:
            self._said.append(text)
            self._deltas.append({"content": text})

    def image(self, url: str) -> None:
        image = {"index": self._image_count, "type": "image_url", "image_url": {"url": url}}
        self._image_count += 1
        self._deltas.append({"images": [image]})

    def thought(self, text: str) -> None:
        if text:
            self._thought.append(text)
            self._deltas.append({"reasoning_content": text})

    def sign_thought(self, signature: str) -> None:
        self._signature += signature

    def encrypted_thought(self, data: str, call_id: str | None = None) -> None:
        owner = {"id": call_id} if call_id else {}
        self._detail({"type": "reasoning.encrypted", "data": data} | owner)

    def start_call(self, block: int, call_id: str, name: str) -> None:
        if name == ANSWER_TOOL and self._held_text is not None:
            if not self._answered:
                self._calls[block], self._answered = _OpenCall(None), True
            return
        call = {
            "index": self._call_count,
            "id": signed_id(call_id, self._details_for_next_call),
            "type": "function",
            "function": {"name": name, "arguments": ""},
        }
        self._calls[block] = _OpenCall(self._call_count)
        self._call_count += 1
        self._call_starts.append(sum(map(len, self._said)))
        self._details_for_next_call = []
        self._deltas.append({"tool_calls": [call]})

    def arguments(self, block: int, fragment: str) -> None:
        """Ignores blocks that were never started: those are tools that the provider runs."""
        call = self._calls.get(block)
        if call is None or not fragment:
            return
        call.has_arguments = True
        if call.index is None:
            self._deltas.append({"content": fragment})
        else:
            part = {"index": call.index, "function": {"arguments": fragment}}
            self._deltas.append({"tool_calls": [part]})

    def end_block(self, block: int) -> None:
        if block in self._calls and not self._calls[block].has_arguments:
            self.arguments(block, "{}")
        # A signed thought goes out whole and once, so that no client has to join fragments.
        if self._signature:
            text = "".join(self._thought)
            self._detail({"type": "reasoning.text", "text": text, "signature": self._signature})
        self._thought, self._signature = [], ""

    def finish(self, reason: str) -> None:
        """`reason` is stop, length or content_filter. A stop after a call becomes tool_calls."""
        if self.finish_reason:
            return
        if self._held_text and not self._answered:
            self._deltas.append({"content": "".join(self._held_text)})
        self.finish_reason = "tool_calls" if reason == "stop" and self._call_count else reason
        self._deltas.append({})

    def take_deltas(self) -> Iterator[tuple[Json, str | None]]:
        deltas, self._deltas = self._deltas, []
        for delta in deltas:
            finish_reason = None if delta else self.finish_reason
            if not self._started:
                self._started = True
                delta = {"role": "assistant"} | (delta or {"content": ""})
            yield delta, finish_reason

    def message(self) -> Json:
        fields: dict[str, list[Json]] = {}
        texts: dict[str, list[str]] = {}
        for delta in self._deltas:
            for name, value in delta.items():
                if isinstance(value, str):
                    texts.setdefault(name, []).append(value)
                else:
                    fields.setdefault(name, []).extend(value)
        calls = _whole_calls(fields.pop("tool_calls", []))
        message: Json = {"role": "assistant", "content": None if calls else "", "refusal": None}
        message |= fields | {name: "".join(pieces) for name, pieces in texts.items()}
        return message | ({"tool_calls": calls} if calls else {})

    def _detail(self, detail: Json) -> None:
        said = "".join(self._said)
        detail |= self._origin | {"after_text": len(said), "after_calls": self._call_count}
        if self._call_starts and self._call_starts[0] < len(said):
            detail["calls_at"] = list(self._call_starts)
        if self._request_digest:
            detail["prefix"] = digest_after(self._request_digest, said)
        self._details_for_next_call.append(detail)
        self._deltas.append({"reasoning_details": [detail | {"index": self._detail_count}]})
        self._detail_count += 1


def _whole_calls(fragments: list[Json]) -> list[Json]:
    calls: list[Json] = []
    for fragment in fragments:
        index = fragment.pop("index")
        if index == len(calls):
            calls.append(fragment)
        else:
            calls[index]["function"]["arguments"] += fragment["function"]["arguments"]
    return calls


class AnswerReader(StreamReader):
    """Reads one answer, streamed or whole, into its `Choice` objects."""

    signer = ""
    request_digest = ""

    def __init__(self, target: Target, answers_by_tool: bool) -> None:
        self.id = f"chatcmpl-{uuid.uuid4().hex}"
        self.model = target.model
        self._created = int(time.time())
        self._protocol = target.protocol
        self._answers_by_tool = answers_by_tool
        self._choices: dict[int, Choice] = {}

    @abstractmethod
    def read_whole(self, reply: Json) -> None: ...

    @property
    def complete(self) -> bool:
        return bool(self._choices) and all(c.finish_reason for c in self._choices.values())

    def choice(self, index: int = 0) -> Choice:
        if index not in self._choices:
            self._choices[index] = Choice(
                self._protocol, self._answers_by_tool, self.signer, self.request_digest
            )
        return self._choices[index]

    def chunks(self) -> Iterator[Json]:
        """What has been written since the last call."""
        for index, choice in self._choices.items():
            for delta, finish_reason in choice.take_deltas():
                part = {"index": index, "delta": delta, "finish_reason": finish_reason}
                yield self._envelope("chat.completion.chunk", [part])

    def completion(self, reply: Json) -> Reply:
        self.read_whole(reply)
        if not self.complete:
            raise BrokenReply("sent an answer with no finish reason")
        choices = [
            {"index": i, "message": c.message(), "finish_reason": c.finish_reason, "logprobs": None}
            for i, c in sorted(self._choices.items())
        ]
        body = self._envelope("chat.completion", choices)
        if self.usage:
            body["usage"] = self.usage.to_openai()
        return Reply(body, self.usage)

    def _envelope(self, kind: str, choices: list[Json]) -> Json:
        return {
            "id": self.id,
            "object": kind,
            "created": self._created,
            "model": self.model,
            "choices": choices,
        }
