"""What is stored of a request: what a model reads and is paid for, and little besides."""

from operator import itemgetter

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.dialects.responses.items import type_of
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.cache_points import MARKS
from tollgate.providers.fitting.history import whole_arguments
from tollgate.providers.signatures import plain_id

# For what may never have been billed: ids, signatures, reasoning, tools that were left out.
_ALLOWANCE_BYTES, _BYTES_PER_PAID_TOKEN = 64 * 1024, 16
# A file is billed by its pixels or pages, whatever its size. A photo of 4 MB at 765 tokens fits.
_FILES_BYTES, _FILES_BYTES_PER_PAID_TOKEN = 256 * 1024, 8 * 1024
_FILE_PARTS = ("input_image", "input_file")
_NOT_KEPT = {"type": "input_text", "text": "[A file that was sent here was too large to keep.]"}

_COMMON = {"type", "id", "status", *MARKS}
_CALL = {"call_id", "name", "namespace", "caller"}
# The fields of the items that every model reads.
_READ = {
    "message": {"role", "content", "phase"},
    "agent_message": {"author", "recipient", "content"},
    "function_call": {*_CALL, "arguments", "is_parallel"},
    "function_call_output": {*_CALL, "output"},
    "custom_tool_call": {*_CALL, "input"},
    "custom_tool_call_output": {*_CALL, "output"},
    "mcp_call": {*_CALL, "arguments", "output", "server_label", "function_name", "is_parallel"},
}
_OTHER_FIELDS = {
    *(*_CALL, "role", "summary", "content", "encrypted_content", "tools", "execution", "arguments"),
    *("action", "actions", "operation", "output", "max_output_length", "environment", "queries"),
    *("results", "result", "code", "outputs", "container_id", "fingerprint", "server_label"),
    *("approval_request_id", "approve", "pending_safety_checks", "acknowledged_safety_checks"),
    *("reasoning", "text", "deadline", "reason", "current_time"),
}
# By the type of part: the field that a model reads, and the others.
_PARTS = {
    "input_text": ("text",),
    "output_text": ("text",),
    "text": ("text",),
    "refusal": ("refusal",),
    "encrypted_content": ("encrypted_content",),
    "input_image": ("image_url", "detail", "file_id"),
    "input_file": ("file_data", "filename", "detail", "file_id", "file_url"),
}
_TEXT_FIELDS = ("content", "arguments", "input", "output")


def worth_keeping(given: list[Json], response: Json, paid: int) -> tuple[list[Json], Json] | None:
    """A turn's input and its response's settings, or None if too much of them was free.

    `paid` is the number of input tokens that were charged for.
    """
    allowance = _ALLOWANCE_BYTES + _BYTES_PER_PAID_TOKEN * paid
    items = list(map(_known_fields, given))
    _replace_files_beyond(_FILES_BYTES + _FILES_BYTES_PER_PAID_TOKEN * paid, items)
    settings = {name: value for name, value in response.items() if name != "output"}
    if _unread_bytes(items) + len(to_json(settings)) > allowance:
        settings |= {"instructions": None, "tools": []}
    if _unread_bytes(items) + len(to_json(settings)) > allowance:
        items = [_unsigned(item) for item in items if type_of(item) in _READ]
    return None if _unread_bytes(items) + len(to_json(settings)) > allowance else (items, settings)


def _known_fields(item: Json) -> Json:
    known = _READ.get(type_of(item))
    kept = {k: v for k, v in item.items() if k in _COMMON or k in (known or _OTHER_FIELDS)}
    for name in ("content", "output"):
        if known and isinstance(kept.get(name), list):
            kept[name] = [_known_of_part(part) for part in kept[name] if isinstance(part, dict)]
    if known and "arguments" in kept:
        # Of broken JSON, a model is sent only what can be read.
        kept["arguments"] = whole_arguments(kept["arguments"], Adjustments())
    return kept


def _known_of_part(part: Json) -> Json:
    known = {"type", *MARKS, *_PARTS.get(str(part.get("type")), part)}
    kept = {name: value for name, value in part.items() if name in known}
    return kept | {"annotations": []} if part.get("type") == "output_text" else kept


def _replace_files_beyond(allowance: int, items: list[Json]) -> None:
    """In place, and the largest first. With a note for each, the conversation can still go on."""
    read = (item for item in items if type_of(item) in _READ)
    contents = (item.get(name) for item in read for name in ("content", "output"))
    parts = (part for content in contents if isinstance(content, list) for part in content)
    files = [(len(to_json(part)), part) for part in parts if part.get("type") in _FILE_PARTS]
    for size, part in sorted(files, key=itemgetter(0)):
        allowance -= size
        if allowance < 0:
            part.clear()
            part.update(_NOT_KEPT)


def _unsigned(item: Json) -> Json:
    lean = {name: value for name, value in item.items() if name != "id" or "call_id" not in item}
    return lean | {"call_id": plain_id(str(item["call_id"]))} if "call_id" in item else lean


def _unread_bytes(items: list[Json]) -> int:
    texts = [item.get(name) for item in items if type_of(item) in _READ for name in _TEXT_FIELDS]
    parts = [part for text in texts if isinstance(text, list) for part in text]
    texts += [
        part.get(_PARTS[kind][0])
        for part in parts
        if isinstance(part, dict) and (kind := str(part.get("type"))) in _PARTS
    ]
    return len(to_json(items)) - len(to_json([text for text in texts if isinstance(text, str)]))
