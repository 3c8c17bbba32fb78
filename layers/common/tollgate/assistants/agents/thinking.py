"""Leaves out signed thinking that the conversation before it no longer matches.

The newest Claude models refuse their own thinking once the tools, the system prompt or an earlier
message has changed. An agent changes them unseen by its caller: passages come with one question
only, a finished run's steps are gone, and a worker may rewrite anything. So each signed block
leaves with a digest of what the model had read, and goes back only under the same.
"""

import hashlib
from collections.abc import Callable, Iterator
from typing import cast

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.providers.signatures import (
    details_in_id,
    details_in_message,
    plain_id,
    signed_id,
    without_signatures,
)

_BOUND_FORMATS = ("anthropic", "bedrock")
_STAMP = "prefix"


def without_stale_thinking(body: Json) -> Json:
    if not any(_bound_details(message) for message in body["messages"]):
        return body
    prefix, kept, is_stale = _Prefix(body), [], False
    for message in body["messages"]:
        # A turn's results go with it: they repeat its calls' ids, which hold the thinking too.
        if message.get("role") != "tool":
            is_stale = any(each.get(_STAMP) != prefix.digest for each in _bound_details(message))
        kept.append(cast(Json, without_signatures(message)) if is_stale else message)
        prefix.add(kept[-1])
    return body | {"messages": kept}


def stamped(answer: Json, body: Json) -> Json:
    """The model's answer to `body`, with the digest on each copy of its thinking."""
    if not _bound_details(answer):
        return answer
    prefix = _Prefix(body)
    for message in body["messages"]:
        prefix.add(message)

    def stamp(details: list[Json]) -> list[Json]:
        return [detail | {_STAMP: prefix.digest} for detail in details]

    changes: Json = {"reasoning_details": stamp(details_in_message(answer))}
    if calls := answer.get("tool_calls"):
        changes["tool_calls"] = [_restamped(call, stamp) for call in calls]
    return answer | changes


class _Prefix:
    """It skips what clients change in passing and the model never reads, such as cache points."""

    def __init__(self, body: Json) -> None:
        self._hash = hashlib.sha256(to_json([_unmarked(tool) for tool in body.get("tools", ())]))

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()[:16]

    def add(self, message: Json) -> None:
        content = message.get("content") or ""
        parts = content if isinstance(content, list) else [{"type": "text", "text": content}]
        # Each block is also bound to the thinking before it.
        signatures = {
            str(each.get("signature") or each.get("data")) for each in _bound_details(message)
        }
        read = [
            message.get("role"),
            [_unmarked(part) for part in parts],
            [plain_id(call_id) for call_id in _call_ids(message)],
            sorted(signatures),
        ]
        self._hash.update(to_json(read))


def _bound_details(message: Json) -> list[Json]:
    in_ids = (detail for call_id in _call_ids(message) for detail in details_in_id(call_id))
    details = (*details_in_message(message), *in_ids)
    return [detail for detail in details if detail["format"] in _BOUND_FORMATS]


def _call_ids(message: Json) -> Iterator[str]:
    calls = message.get("tool_calls")
    for call in calls if isinstance(calls, list) else ():
        if isinstance(call, dict) and isinstance(call.get("id"), str):
            yield call["id"]


def _restamped(call: Json, stamp: Callable[[list[Json]], list[Json]]) -> Json:
    return call | {"id": signed_id(plain_id(call["id"]), stamp(details_in_id(call["id"])))}


def _unmarked(part: object) -> object:
    if not isinstance(part, dict):
        return part
    return {name: part[name] for name in sorted(part) if "cache" not in name}
