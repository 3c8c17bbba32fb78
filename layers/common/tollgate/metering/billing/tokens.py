"""Counting tokens without the provider's tokenizer: the most there can be, and a likely number."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.catalog.models import Model
from tollgate.providers.model import Usage

# These two bounds are for a model whose own the catalog does not give.
# The most that any known model makes of one image: gpt-4o-mini, at 48,169.
_IMAGE_BOUND, _IMAGE_ESTIMATE = 50_000, 1_000
# A file, or what a provider fetches by itself, can fill the largest context window on offer.
_CONTEXT_BOUND, _FILE_ESTIMATE = 1_050_000, 3_000
# What a chat template adds by itself, and what a provider adds to explain tools or a schema.
_TEMPLATE_BOUND, _TOOLS_BOUND = 128, 1_024
# The marks that a tokenizer puts around each text to embed.
_EMBEDDING_MARKS = 4
_BYTES_PER_TOKEN = 4

_TOOL_FIELDS = ("tools", "functions", "response_format")
_OUTPUT_FIELDS = ("content", "refusal", "function_call")
_SEARCH_FIELDS = ("web_search_options", "search_parameters", "plugins", "enable_search")
_CALLERS_TOOLS = (None, "function", "custom")
_DATA_URL = re.compile(r"\s*data:(\w*)", re.IGNORECASE)


@dataclass
class _Prompt:
    size: int = 0
    images: int = 0
    files: int = 0


def input_bound(body: Json, model: Model) -> int:
    """No token is shorter than a byte, and a message's JSON is longer than its template."""
    if model.model_kind == "embedding":
        return sum(
            (len(each) if isinstance(each, list) else _size(each)) + _EMBEDDING_MARKS
            for each in _embedding_inputs(body)
        )
    prompt, window = _measure(body), model.context_window or _CONTEXT_BOUND
    text = _TEMPLATE_BOUND + prompt.size
    if any(body.get(name) for name in _TOOL_FIELDS):
        text += _TOOLS_BOUND
    if prompt.files or hosted_work(body):
        return max(text, window)
    images = prompt.images * (model.max_image_tokens or _IMAGE_BOUND)
    return max(text, min(text + images, window))


def estimate_input(body: Json) -> int:
    """Of a chat or an embedding request."""
    if "messages" not in body:
        return sum(
            len(each) if isinstance(each, list) else _tokens_in(_size(each))
            for each in _embedding_inputs(body)
        )
    prompt = _measure({name: body[name] for name in ("messages", *_TOOL_FIELDS) if name in body})
    return _tokens_in(prompt.size) + prompt.images * _IMAGE_ESTIMATE + prompt.files * _FILE_ESTIMATE


def produced_bytes(message: Json) -> int:
    """How much a model wrote in a message, or in one delta of a stream."""
    if len(message) == 1 and (text := message.get("content")):  # Nearly every delta.
        return _size(text)
    size = sum(_size(message[name]) for name in _OUTPUT_FIELDS if message.get(name))
    # Some servers send the same text under both names.
    if thought := message.get("reasoning_content") or message.get("reasoning"):
        size += _size(thought)
    for call in _objects(message.get("tool_calls")):
        if isinstance(function := call.get("function"), dict):
            size += sum(_size(function.get(name) or "") for name in ("name", "arguments"))
    return size


def estimate_usage(body: Json, produced: int, reported: Usage | None = None) -> Usage:
    """For a call that ended without a full count. What the provider did report is kept."""
    known = reported or Usage()
    return replace(
        known,
        input_tokens=known.input_tokens or estimate_input(body),
        output_tokens=max(known.output_tokens, _tokens_in(produced)),
    )


def hosted_work(body: Json) -> str | None:
    """The parameter, if any, that has the provider search or run a tool and read the result."""
    for name in _SEARCH_FIELDS:
        if body.get(name) not in (None, False):
            return name
    for index, tool in enumerate(_objects(body.get("tools"))):
        if tool.get("type") not in _CALLERS_TOOLS:
            return f"tools[{index}].type"
    return None


def _measure(body: Json) -> _Prompt:
    """Every field counts, since one that we do not know may end up in the prompt too."""
    prompt = _Prompt(size=len(to_json(body)))
    for message in _objects(body.get("messages")):
        # This names an earlier answer's audio, which the provider keeps.
        prompt.files += bool(message.get("audio"))
        for part in _objects(message.get("content")):
            kind, source = _content_of(part)
            if kind == "text":
                continue
            prompt.size -= len(source)
            if kind == "image":
                prompt.images += 1
            else:
                prompt.files += 1
    return prompt


def _content_of(part: Json) -> tuple[str, str]:
    """Its kind, and its address or data. A data URL's own type counts: a PDF can be an "image"."""
    match part:
        case {"type": "text" | "refusal" | "thinking"}:
            return "text", ""
        case {"type": "image_url", "image_url": {"url": str(source)} | str(source)}:
            unnamed = "image"
        case {"type": "file", "file": {"file_id": str(source)}}:
            return "file", source
        case {"type": "file", "file": {"file_data": str(source)}}:
            unnamed = "file"
        case _:
            return "file", to_json(part).decode()
    named = _DATA_URL.match(source)
    return named[1].lower() if named else unnamed, source


def _embedding_inputs(body: Json) -> list[object]:
    """Each is a text or a list of token ids."""
    given = body.get("input", "")
    is_several = isinstance(given, list) and given and not isinstance(given[0], int)
    return list(given) if is_several else [given]


def _objects(value: object) -> Iterator[Json]:
    if isinstance(value, list):
        yield from (member for member in value if isinstance(member, dict))


def _size(value: object) -> int:
    return len(value.encode(errors="replace") if isinstance(value, str) else to_json(value))


def _tokens_in(size: int) -> int:
    return -(-size // _BYTES_PER_TOKEN)
