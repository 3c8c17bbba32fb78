"""What /v1/responses takes and gives."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    StringConstraints,
    field_validator,
    model_validator,
)

from tollgate.base.types import Json
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import Input, Metadata, View
from tollgate.providers.parameters import refuse_respelled

_Label = Annotated[str, StringConstraints(max_length=255)]
_Number = Annotated[float, Field(strict=True)]
_NATIVE = "Only a provider with the Responses API acts on it."


class _Open(Input):
    model_config = ConfigDict(extra="allow")


class Reasoning(_Open):
    effort: _Label | None = Field(
        None, description="How hard to think. It is moved to the nearest level that the model has."
    )
    summary: _Label | None = Field(
        None, description=f"How full a summary to give. {_NATIVE} Others show all that they can."
    )
    generate_summary: _Label | None = Field(None, description="The former name of `summary`.")
    context: _Label | None = Field(
        None, description=f"Which turns' reasoning the model sees again. {_NATIVE}"
    )
    mode: _Label | None = Field(None, description=f"`standard` or `pro`. {_NATIVE}")


class Text(_Open):
    format: Json | None = Field(
        None, description="An object whose `type` is `text`, `json_object` or `json_schema`."
    )
    verbosity: _Label | None = Field(
        None, description="`low`, `medium` or `high`. Dropped for a model that lacks it."
    )


class ResponseRequest(_Open):
    """OpenAI's request. Other fields go to a provider with the Responses API, and to no other."""

    model: ModelName = Field(description="A model's slug, an agent's UUID, or `agent:<slug>`.")
    input: Any = Field(
        None,
        description="A text, or a list of items. Required, unless there is a `prompt`.",
        json_schema_extra={"type": ["string", "array"]},
    )
    instructions: str | None = Field(None, description="A system prompt for this response only.")
    previous_response_id: _Label | None = Field(
        None, description="A stored response of yours, whose conversation comes before `input`."
    )
    thread_id: _Label | None = Field(None, description="Kept in the usage log's `metadata`.")
    conversation_token: _Label | None = Field(None, description="Passed to an agent's hooks.")
    store: StrictBool | None = Field(None, description="Keep it for 30 days. True if not given.")
    stream: StrictBool | None = Field(None, description="Answer with server-sent events.")
    stream_options: Json | None = Field(None, description=f"Details of the events. {_NATIVE}")
    max_output_tokens: Annotated[StrictInt, Field(ge=1, le=10**9)] | None = Field(
        None, description="Of each model call, reasoning included. Money is held for this many."
    )
    temperature: Annotated[_Number, Field(ge=0, le=2)] | None = Field(
        None, description="Higher is more random. Dropped for a model that refuses it."
    )
    top_p: Annotated[_Number, Field(ge=0, le=1)] | None = Field(
        None, description="The share of likeliest tokens to sample from. Dropped if refused."
    )
    tools: Annotated[list[Json], Field(fail_fast=True)] | None = Field(
        None,
        description="Functions, custom tools, namespaces, tool search and the platform's MCP apps "
        "work with every model. A provider's own tool is left out where it is not offered.",
    )
    tool_choice: Any = Field(
        None,
        description="`auto`, `none`, `required`, one tool, or `allowed_tools`.",
        json_schema_extra={"type": ["string", "object", "null"]},
    )
    parallel_tool_calls: StrictBool | None = Field(
        None, description="False allows one call in a turn at most."
    )
    max_tool_calls: StrictInt | None = Field(
        None, ge=1, description="Of a provider's own tools, or of MCP apps' (16 at most)."
    )
    text: Text | None = Field(None, description="The answer's format and length.")
    response_format: Json | None = Field(None, description="`text.format`, as chat writes it.")
    reasoning: Reasoning | None = Field(None, description="For a model that thinks first.")
    include: Annotated[list[_Label], Field(fail_fast=True)] | None = Field(
        None, description=f"Extra output. {_NATIVE} Encrypted reasoning always comes."
    )
    metadata: Metadata | None = Field(
        None, description="Repeated in the response, and passed to an agent's hooks."
    )
    user: _Label | None = Field(None, description="Your name for the person, for the provider.")
    safety_identifier: _Label | None = Field(
        None, description="Tells people apart in the provider's abuse checks."
    )
    prompt_cache_key: _Label | None = Field(
        None, description="Sends requests with the same prefix to the same cache."
    )
    prompt_cache_retention: _Label | None = Field(None, description="`in_memory` or `24h`.")
    prompt_cache_options: Any = Field(None, description="OpenAI's cache `mode` and `ttl`.")
    service_tier: _Label | None = Field(
        None, description="Such as `flex`. The tier that the provider reports is the one charged."
    )
    background: Any = Field(None, description="Dropped: the reply comes when the model is done.")
    conversation: Any = Field(None, description="Refused. Use `previous_response_id`.")
    context_management: Any = Field(None, description=f"When to compact. {_NATIVE}")
    moderation: Any = Field(None, description="Needs a provider with the Responses API.")
    prompt: Any = Field(
        None, description="A template stored at the provider. Not for end users' calls."
    )
    top_logprobs: Any = Field(None, description=f"Alternatives for each token. {_NATIVE}")
    truncation: Any = Field(None, description=f"`auto` drops what does not fit. {_NATIVE}")

    @field_validator("conversation")
    @classmethod
    def _not_at_the_provider(cls, value: object) -> None:
        if value:
            raise ValueError("is not supported: continue with `previous_response_id` instead")

    @model_validator(mode="after")
    def _not_respelled(self) -> Self:
        refuse_respelled(self.model_extra or {}, type(self).model_fields.keys())
        return self


class ResponseObject(View):
    """OpenAI's `response`. With `stream`, server-sent events that end in one."""

    model_config = ConfigDict(extra="allow")

    id: str = Field(description="The gateway's own, for `previous_response_id`, GET and DELETE.")
    object: Literal["response"] = Field(description="Tells it from a stream's events.")
    created_at: int = Field(description="In seconds since 1970.")
    status: Literal["completed", "incomplete"] = Field(
        description="If the answer was cut short, `incomplete_details` says why."
    )
    model: str = Field(description="As the request named it.")
    output: list[Json] = Field(description="Messages, reasoning and tool calls, in order.")
    usage: Json | None = Field(
        description="Tokens of all its model calls, and their price in dollars as `cost`. "
        "Null only for a response that the first release stored."
    )


class DeletedResponse(View):
    id: str = Field(description="It can no longer be read or continued.")
    object: Literal["response"] = Field("response", description="The kind of thing deleted.")
    deleted: Literal[True] = Field(True, description="A failure is an error reply instead.")
