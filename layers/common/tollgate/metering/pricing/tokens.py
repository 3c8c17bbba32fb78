"""A likely number of tokens, for rate limits and for calls whose provider gives no count."""

from dataclasses import replace

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.catalog.models import ModelKind
from tollgate.metering.pricing.bodies import Dialect, asked_limit, choices, objects
from tollgate.metering.pricing.prompts import measure
from tollgate.providers.model import Usage

_BYTES_PER_TOKEN = 4
_ATTACHMENT_TOKENS = {"image": 1_000, "audio": 3_000, "file": 3_000}
# A chat template opens the answer, and many put in a system prompt of their own.
_TEMPLATE_TOKENS = 24
_PROMPT_FIELDS = {
    "chat": ("messages", "tools", "functions", "response_format"),
    "responses": ("input", "instructions", "tools", "text"),
    "messages": ("messages", "system", "tools", "output_config"),
}
_OUTPUT_FIELDS = ("content", "refusal", "function_call")


def estimate_input(body: Json, kind: ModelKind | None = None, dialect: Dialect = "chat") -> int:
    """Give `kind` for any body that a caller wrote: they can add fields to make it look other."""
    if kind == "embedding" or (kind is None and dialect == "chat" and "messages" not in body):
        return sum(
            len(each) if isinstance(each, list) else _tokens_in(size_of(each))
            for each in embedding_inputs(body)
        )
    read = {name: body[name] for name in _PROMPT_FIELDS[dialect] if name in body}
    prompt = measure(read, dialect)
    attached = sum(_ATTACHMENT_TOKENS[each.kind] for each in prompt.attachments)
    return _TEMPLATE_TOKENS + _tokens_in(prompt.size) + attached


def other_bytes(body: Json, dialect: Dialect) -> int:
    """Of the fields that the dialect does not make part of the prompt."""
    known = _PROMPT_FIELDS[dialect]
    return sum(size_of(value) for name, value in body.items() if name not in known)


def expected_tokens(body: Json, kind: ModelKind, dialect: Dialect = "chat") -> int:
    """What a rate limit sets aside: the input, and every answer at the limit that was asked for."""
    output = 0 if kind == "embedding" else (asked_limit(body, dialect) or 0) * choices(body)
    return estimate_input(body, kind, dialect) + output


def estimate_usage(
    body: Json,
    produced: int,
    reported: Usage | None = None,
    kind: ModelKind | None = None,
    dialect: Dialect = "chat",
) -> Usage:
    """For a call that ended without a full count. What the provider did report is kept."""
    known = reported or Usage()
    return replace(
        known,
        input_tokens=known.input_tokens or estimate_input(body, kind, dialect),
        output_tokens=max(known.output_tokens, _tokens_in(produced)),
    )


def produced_bytes(message: Json) -> int:
    """How much a model wrote in a message, or in one delta of a stream."""
    if len(message) == 1 and (text := message.get("content")):  # Nearly every delta.
        return size_of(text)
    size = sum(size_of(message[name]) for name in _OUTPUT_FIELDS if message.get(name))
    # Some servers send the same text under both names.
    if thought := message.get("reasoning_content") or message.get("reasoning"):
        size += size_of(thought)
    for call in objects(message.get("tool_calls")):
        if isinstance(function := call.get("function"), dict):
            size += sum(size_of(function.get(name) or "") for name in ("name", "arguments"))
    return size


def embedding_inputs(body: Json) -> list[object]:
    """Each is a text or a list of token ids."""
    given = body.get("input", "")
    is_several = isinstance(given, list) and given and not isinstance(given[0], int)
    return list(given) if is_several else [given]


def size_of(value: object) -> int:
    return len(value.encode(errors="replace") if isinstance(value, str) else to_json(value))


def _tokens_in(size: int) -> int:
    return -(-size // _BYTES_PER_TOKEN)
