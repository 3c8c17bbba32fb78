"""Makes a history in Anthropic's own format acceptable to Claude, whichever model wrote it."""

from itertools import groupby
from typing import Any

from tollgate.base.types import Json
from tollgate.providers import signatures
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.fitting.call_ids import CallNames
from tollgate.providers.fitting.history import NO_RESULT, STRAY_RESULT, text_part
from tollgate.providers.fitting.roles import as_user_text, role_of, roles_after, takes_system
from tollgate.providers.profiles.profile import Profile

_SIGNED_BY = {"thinking": "signature", "redacted_thinking": "data"}


def blocks_of(holder: Json, name: str = "content") -> list[Json]:
    found = holder.get(name)
    return [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []


def is_in_unsigned_loop(messages: list[Json]) -> bool:
    """Whether the assistant's present turn, with all its tool calls, began without thinking."""
    is_signed = True
    for role, turn in groupby(reversed(messages), role_of):
        kinds = [_kind(block) for message in list(turn)[::-1] for block in blocks_of(message)]
        if role == "assistant":
            is_signed = bool(kinds) and kinds[0] in _SIGNED_BY
        elif role == "user" and "tool_result" not in kinds:
            break
    return not is_signed


def mend_turns(messages: list[Any], profile: Profile, adjustments: Adjustments) -> list[Any]:
    """A history that Claude itself wrote comes out as it went in."""
    turns = _Turns(profile, adjustments)
    before: object = "none"
    for message, after in zip(messages, roles_after(messages), strict=False):
        if role_of(message) != "system":
            before = role_of(message)
        elif profile.efforts is not None and not takes_system(profile, before, after):
            message = as_user_text(message)
        turns.read(message)
    return turns.finish()


class _Turns:
    def __init__(self, profile: Profile, adjustments: Adjustments) -> None:
        self._profile = profile
        self._adjustments = adjustments
        self._ids = CallNames(profile.call_ids)
        self._messages: list[Any] = []
        self._waiting: dict[str, list[str]] = {}
        # Where the user's turn began. Consecutive messages of one role are one turn.
        self._reply_at: int | None = None

    def read(self, message: Any) -> None:
        role = role_of(message)
        if role == "assistant" and self._reply_at is not None:
            self._close_calls()
        if role in ("user", "assistant") and isinstance(given := message.get("content"), list):
            read = self._said if role == "assistant" else self._heard
            blocks = [each for block in given for each in read(block) if not _is_blank(each)]
            if self._profile.efforts is not None and not any(map(_is_claudes_own, blocks)):
                # Other models often write a line break, and nothing else, before a tool call.
                blocks = [block for block in blocks if not _is_white_space(block)]
            if role == "user":
                blocks.sort(key=lambda block: _kind(block) != "tool_result")
            if not blocks and role == "assistant":
                return
            message = message | {"content": blocks or given}
        elif role == "assistant" and not str(message.get("content") or "").strip():
            return
        if role != "assistant" and self._reply_at is None:
            self._reply_at = len(self._messages)
        self._messages.append(message)

    def finish(self) -> list[Any]:
        self._close_calls()
        return self._messages

    def _said(self, block: Any) -> list[Any]:
        kind = _kind(block)
        if kind == "tool_use" and isinstance(block.get("id"), str):
            given = signatures.plain_id(block["id"])
            self._waiting.setdefault(given, []).append(sent := self._ids.next(given))
            return [block | {"id": sent}]
        if kind not in _SIGNED_BY:
            return [block]
        opaque = block.get(_SIGNED_BY[kind])
        if not signatures.is_packed(opaque):
            # Other vendors' models on this protocol give thinking that has no signature.
            return [block] if opaque or self._profile.efforts is None else []
        detail = signatures.unpack(opaque)
        if not (detail and signatures.is_for(detail, "anthropic", self._profile)):
            return []
        if "data" in detail:
            return [{"type": "redacted_thinking", "data": detail["data"]}]
        thought = detail.get("text") or block.get("thinking", "")
        return [{"type": "thinking", "thinking": thought, "signature": detail.get("signature")}]

    def _heard(self, block: Any) -> list[Any]:
        if _kind(block) != "tool_result" or not isinstance(block.get("tool_use_id"), str):
            return [block]
        if waiting := self._waiting.get(signatures.plain_id(block["tool_use_id"])):
            return [block | {"tool_use_id": waiting.pop(0)}]
        self._adjustments.note("messages")
        content = block.get("content")
        parts = [text_part(content)] if isinstance(content, str) else blocks_of(block)
        return [text_part(STRAY_RESULT), *parts]

    def _close_calls(self) -> None:
        missing = [
            {"type": "tool_result", "tool_use_id": call_id, "content": NO_RESULT}
            for waiting in self._waiting.values()
            for call_id in waiting
        ]
        if missing:
            self._adjustments.note("messages")
            at = len(self._messages) if self._reply_at is None else self._reply_at
            reply = self._messages[at] if at < len(self._messages) else None
            if reply and role_of(reply) == "user" and reply.get("content"):
                said = reply["content"]
                rest = said if isinstance(said, list) else [text_part(said)]
                self._messages[at] = reply | {"content": [*missing, *rest]}
            else:
                self._messages.insert(at, {"role": "user", "content": missing})
        self._waiting, self._reply_at = {}, None


def _kind(block: object) -> str:
    return str(block.get("type")) if isinstance(block, dict) else ""


def _is_blank(block: Any) -> bool:
    return _kind(block) == "text" and block.get("text") == ""


def _is_white_space(block: Any) -> bool:
    return _kind(block) == "text" and str(block.get("text")).isspace()


def _is_claudes_own(block: Any) -> bool:
    return _kind(block) in _SIGNED_BY or (_kind(block) == "text" and bool(block.get("citations")))
