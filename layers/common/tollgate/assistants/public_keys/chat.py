"""What a public key may send to the chat route."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.infra.api_io.parsing import validate
from tollgate.providers.parameters import optional

ACCEPTED = (
    "model",
    "messages",
    "prompt",
    "temperature",
    "top_p",
    "top_k",
    "seed",
    "tools",
    "reasoning_effort",
    "max_completion_tokens",
    "stream",
)
# For an agent that sets no output limit of its own.
DEFAULT_OUTPUT_LIMIT = 4096

# `file` parts and `audio` ids are left out: they name things in the platform's provider account.
_PART_TYPES = ("text", "refusal", "image_url", "input_audio")
_MESSAGE_FIELDS = (
    "role",
    "content",
    "name",
    "refusal",
    "tool_calls",
    "tool_call_id",
    "reasoning_content",
    "reasoning_details",
)


class _Shape(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _Message(_Shape):
    role: Literal["system", "developer", "user", "assistant", "tool"]


class _Chat(_Shape):
    messages: list[_Message] | None = None
    temperature: Annotated[float, Field(ge=0, le=2)] | None = None
    top_p: Annotated[float, Field(ge=0, le=1)] | None = None
    top_k: Annotated[int, Field(ge=0, le=10**6)] | None = None
    seed: Annotated[int, Field(ge=-(2**63), lt=2**63)] | None = None
    tools: list[dict[str, Any]] | None = None
    reasoning_effort: Annotated[str, Field(max_length=20)] | None = None


def restricted(body: Json) -> Json:
    """The request, with nothing left in it that acts on a server or speaks for the platform."""
    for name in body:
        if name not in ACCEPTED:
            raise Invalid(
                name[:200],
                f"A public key cannot send `{name[:200]}`. It may send {', '.join(ACCEPTED)}.",
            )
    # The provider's reason for a refusal is not shown to this caller, so give ours first.
    validate(_Chat, body)
    messages = [
        _message(message, f"messages[{index}]")
        for index, message in enumerate(body.get("messages") or [])
    ]
    tools = [
        _function(tool, f"tools[{index}]")
        for index, tool in enumerate(body.get("tools") or [])
        if tool.get("type") == "function"
    ]
    return {**body, "messages": messages, "tools": tools}


def _message(given: Json, param: str) -> Json:
    message = {name: given[name] for name in _MESSAGE_FIELDS if given.get(name) is not None}
    if message["role"] in ("system", "developer"):
        # Only the agent's prompt has that authority.
        message["role"] = "user"
    if not isinstance(message.get("content"), str):
        parts = optional(message, "content", list, param) or []
        checked = [_part(part, f"{param}.content[{index}]") for index, part in enumerate(parts)]
        message["content"] = checked or None
    return message


def _part(part: object, param: str) -> Json:
    if not isinstance(part, dict) or part.get("type") not in _PART_TYPES:
        raise Invalid(param, f"A public key may send parts of type {', '.join(_PART_TYPES)}.")
    return {"type": part["type"], part["type"]: part.get(part["type"])}


def _function(tool: Json, param: str) -> Json:
    given = optional(tool, "function", dict, param) or {}
    kept = ("name", "description", "parameters", "strict")
    return {"type": "function", "function": {name: given[name] for name in kept if name in given}}
