"""What a request in any dialect puts before the model: bytes of text, and attachments."""

import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.metering.pricing.bodies import Dialect, object_at, objects, word_at
from tollgate.providers.cache_points import longest_lifetime

# Parts that the model reads as they are written, or that only hold other parts.
_WRITTEN = re.compile(
    r"(input_|output_|summary_|reasoning_)?text|refusal|(redacted_)?thinking|encrypted_content"
    r"|(server_|mcp_)?tool_use|\w+_result(_error)?|tool_(reference|addition|removal)"
    r"|compaction|fallback|mcp_tool_listing|\w*code_execution_output"
)
# These name content that the provider keeps, whose size the request does not show.
_STORED = ("previous_response_id", "conversation", "prompt", "thread", "container")
_DATA_URL = re.compile(r"\s*data:(\w*)[^,]{0,200},?", re.IGNORECASE)
_PDF_IN_BASE64 = "JVBER"
_PUBLISHED_VIDEO = re.compile(r"https://((www\.|m\.)?youtube\.com/watch\?v=|youtu\.be/)[\w-]+")


_Kind = Literal["image", "audio", "file"]
_KINDS: dict[str, _Kind] = {"image": "image", "audio": "audio"}


class Attachment(NamedTuple):
    kind: _Kind
    # In base64. Empty if it is elsewhere.
    data: str = ""
    # The provider fetches it, and may get another file than it got a moment ago.
    can_change: bool = False


@dataclass
class Prompt:
    # Of the JSON, without the attachments.
    size: int
    caches_for_an_hour: bool
    attachments: list[Attachment] = field(default_factory=list)


def measure(body: Json, dialect: Dialect) -> Prompt:
    """Every field counts, since one that we do not know may end up in the prompt too."""
    written = to_json(body)
    prompt = Prompt(len(written), b'"1h"' in written and longest_lifetime(body) == "1h")
    if dialect != "chat" and any(body.get(name) for name in _STORED):
        prompt.attachments.append(Attachment("file"))
    parts = list(objects(body.get("system")))
    for turn in objects(body.get("input" if dialect == "responses" else "messages")):
        if _is_kept_elsewhere(turn):
            prompt.attachments.append(Attachment("file"))
        parts += _parts_in(turn)
    while parts:
        part = parts.pop()
        if part.get("type") == "text":  # Nearly every part.
            continue
        if _WRITTEN.fullmatch(word_at(part, "type")):
            parts += _parts_in(part)
        elif (source := object_at(part, "source")).get("type") in ("text", "content"):
            parts += _parts_in(source)
        else:
            _attach(prompt, part)
    return prompt


def _is_kept_elsewhere(turn: Json) -> bool:
    """An earlier answer's audio or picture, or a whole item, named by its id."""
    kind = turn.get("type")
    is_reference = kind in (None, "item_reference") and "id" in turn and "role" not in turn
    is_drawn = kind == "image_generation_call"
    return is_reference or is_drawn or bool(turn.get("audio"))


def _parts_in(holder: Json) -> list[Json]:
    parts: list[Json] = []
    for name in ("content", "output"):
        if (found := holder.get(name)) and not isinstance(found, str):
            parts += [found] if isinstance(found, dict) else objects(found)
    return parts


def _attach(prompt: Prompt, part: Json) -> None:
    """A data URL's own type counts, and so do its bytes: a PDF can be sent as an "image"."""
    kind, source, is_inline = _source_of(part)
    data = source if is_inline else ""
    if named := _DATA_URL.match(source):
        kind, data = named[1].lower(), source[named.end() :]
    if data.startswith(_PDF_IN_BASE64):
        kind = "file"
    if kind == "text":
        return
    prompt.size -= len(source)
    can_change = (not data or ":" in data) and not _PUBLISHED_VIDEO.fullmatch(source)
    prompt.attachments.append(Attachment(_KINDS.get(kind, "file"), data, can_change))


def _source_of(part: Json) -> tuple[str, str, bool]:
    """What it is sent as, its address or data, and whether that is the data."""
    match part:
        case {"type": "image_url", "image_url": {"url": str(url)} | str(url)}:
            return "image", url, False
        case {"type": "input_image" | "computer_screenshot"}:
            address = part.get("image_url")
            return "image", address if isinstance(address, str) else "", False
        case {"type": "input_audio", "input_audio": {"data": str(data)}}:
            return "audio", data, True
        case {
            "type": "image" | "document" as kind,
            "source": {"type": "base64", "data": str(data)},
        }:
            return kind, data, True
        case {"type": "image", "source": dict()}:
            return "image", "", False
        case {"type": "file", "file": dict(file)} | ({"type": "input_file"} as file):
            is_inline = not (file.get("file_id") or file.get("file_url"))
            if is_inline and isinstance(inline := file.get("file_data"), str):
                return "file", inline, True
    return "file", to_json(part).decode(), False
