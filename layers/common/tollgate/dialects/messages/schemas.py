"""Anthropic's formats, as far as the gateway reads them. The rest is the provider's to judge."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, field_validator

from tollgate.base.types import Json
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import NOT_BOOLEAN, Input, View

_OPEN = ConfigDict(extra="allow", strict=True)


class InputMessage(Input):
    model_config = _OPEN

    role: Literal["user", "assistant", "system"] = Field(
        description="Who speaks. A tool's result is a `tool_result` block in a `user` message."
    )
    content: Any = Field(
        None,
        description="A text, or a list of blocks that each have a `type`.",
        json_schema_extra={"type": ["string", "array"]},
    )

    @field_validator("content")
    @classmethod
    def _is_content(cls, given: object) -> object:
        return _content(given)


class CountRequest(Input):
    """The input of a Messages request. Fields that are not named here go to the provider."""

    model_config = _OPEN

    model: ModelName = Field(description="The slug of any chat model, of any vendor.")
    messages: Annotated[list[InputMessage], Field(fail_fast=True)] = Field(
        description="The conversation so far, oldest first."
    )
    system: Any = Field(
        None,
        description="Instructions for the model: a text, or a list of `text` blocks.",
        json_schema_extra={"type": ["string", "array", "null"]},
    )
    tools: Annotated[list[Json], Field(fail_fast=True)] | None = Field(
        None, description="What the model may call, each with a `name` and an `input_schema`."
    )

    @field_validator("system")
    @classmethod
    def _is_content(cls, given: object) -> object:
        return given if given is None else _content(given)


class MessageRequest(CountRequest):
    """Anthropic's Messages request. Fields that are not named here go to the provider."""

    model: ModelName = Field(
        description="The slug of any chat model, an agent's UUID, or `agent:<slug>`."
    )
    max_tokens: Annotated[int, Field(ge=0, le=10**9, strict=False), NOT_BOOLEAN] = Field(
        description="The most output, thinking included. One that the budget cannot pay for is "
        "lowered as far as 4,096.",
    )
    stream: bool | None = Field(None, description="Answer with server-sent events.")


def _content(given: object) -> object:
    if isinstance(given, str) or (isinstance(given, list) and all(map(_is_block, given))):
        return given
    raise ValueError("must be a text, or a list of blocks that each have a `type`")


def _is_block(given: object) -> bool:
    return isinstance(given, dict) and isinstance(given.get("type"), str)


class AssistantMessage(View):
    """Anthropic's `message`. With `stream`, its events, from `message_start` to `message_stop`."""

    model_config = ConfigDict(extra="allow")

    id: str = Field(description="Names this answer. Nothing is stored under it here.")
    type: Literal["message"] = Field(description="Tells an answer from an `error`.")
    role: Literal["assistant"] = Field(description="Lets the answer go back as the next message.")
    model: str = Field(description="The slug of the model that answered.")
    content: list[Json] = Field(description="Blocks such as `thinking`, `text` and `tool_use`.")
    stop_reason: str | None = Field(description="Such as `end_turn`, `tool_use` or `max_tokens`.")
    usage: Json = Field(description="Token counts. `input_tokens` leaves out cached ones.")


class TokenCount(View):
    input_tokens: int = Field(
        description="The provider's own count where it has one, and otherwise an estimate."
    )
