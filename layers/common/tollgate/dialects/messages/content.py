"""Anthropic's content blocks as the parts of a chat message."""

from collections.abc import Iterator

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.fitting.history import text_part
from tollgate.providers.parameters import expect, optional, required

# Only Anthropic can read these.
_SEALED = ("encrypted_content", "encrypted_index", "encrypted_stdout", "cache_control")


def blocks_in(content: object, param: str) -> Iterator[tuple[Json, str]]:
    """Each block, with its place in the request."""
    if isinstance(content, str):
        yield {"type": "text", "text": content}, param
    elif content is not None:
        for index, block in enumerate(expect(content, list, param)):
            place = f"{param}[{index}]"
            required(expect(block, dict, place), "type", str, place)
            yield block, place


def parts_in(content: object, param: str) -> list[Json]:
    return [part for block, place in blocks_in(content, param) for part in parts_of(block, place)]


def parts_of(block: Json, param: str) -> list[Json]:
    parts = [part for part in _parts(block, param) if part.get("text") != ""]
    if parts:
        parts[-1] |= cache_point(block)
    return parts


def cache_point(block: Json) -> Json:
    return {"cache_control": block["cache_control"]} if block.get("cache_control") else {}


def message_of(role: str, parts: list[Json]) -> Json:
    """One text goes as a string, which more servers take, whether or not it has a cache point."""
    match parts:
        case []:
            return {"role": role, "content": ""}
        case [{"type": "text", "text": text} as part]:
            return {"role": role, "content": text} | cache_point(part)
    return {"role": role, "content": parts}


def with_one_text(message: Json) -> Json:
    """Servers such as llama-cpp-python take a list of parts only in a user's message."""
    parts = message["content"]
    if message["role"] == "user" or not isinstance(parts, list):
        return message
    if any(part["type"] != "text" for part in parts):
        return message
    marked = next(filter(None, map(cache_point, reversed(parts))), {})
    return marked | message | {"content": "\n\n".join(part["text"] for part in parts)}


def _parts(block: Json, param: str) -> list[Json]:
    kind = block["type"]
    match kind:
        case "text":
            return [text_part(required(block, "text", str, param))]
        case "image":
            source = required(block, "source", dict, param)
            return [{"type": "image_url", "image_url": {"url": _url(source, f"{param}.source")}}]
        case "document":
            about = (optional(block, name, str, param) or "" for name in ("title", "context"))
            return [
                *map(text_part, about),
                *_document(required(block, "source", dict, param), param),
            ]
        case "search_result":
            heading = f"{block.get('title')} ({block.get('source')})"
            return [text_part(heading), *parts_in(block.get("content"), f"{param}.content")]
        case "tool_reference":
            return [text_part(f"The tool {required(block, 'tool_name', str, param)} is available.")]
        case "compaction":
            return [text_part(optional(block, "content", str, param) or "")]
        case "fallback":
            return []
    # What Anthropic's own tools did in earlier turns. Later turns may rest on it.
    if kind.endswith(("_tool_use", "_tool_result")) or kind == "browser_state":
        return [text_part(to_json(_readable(block)).decode())]
    raise Invalid(f"{param}.type", f"Only Anthropic takes a block of type `{kind[:100]}` there.")


def _document(source: Json, param: str) -> list[Json]:
    within = f"{param}.source"
    match source.get("type"):
        case "text":
            return [text_part(required(source, "data", str, within))]
        case "content":
            return parts_in(source.get("content"), f"{within}.content")
        case "url":
            problem = "This model's provider cannot fetch a document. Send it in base64."
            raise Invalid(f"{within}.url", problem)
    file = {"filename": "document.pdf", "file_data": _url(source, within)}
    return [{"type": "file", "file": file}]


def _url(source: Json, param: str) -> str:
    match source.get("type"):
        case "url":
            return required(source, "url", str, param)
        case "base64":
            media_type = required(source, "media_type", str, param)
            return f"data:{media_type};base64,{required(source, 'data', str, param)}"
        case "file":
            problem = "This model's provider cannot read a file at Anthropic. Send it in base64."
            raise Invalid(f"{param}.file_id", problem)
    raise Invalid(f"{param}.type", f"`{param}.type` must be base64 or url.")


def _readable(value: object) -> object:
    if isinstance(value, dict):
        return {name: _readable(each) for name, each in value.items() if name not in _SEALED}
    return list(map(_readable, value)) if isinstance(value, list) else value
