"""What /v1/responses takes and gives."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, StrictBool, StrictInt, StringConstraints, field_validator

from tollgate.base.types import Json
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import Input, Metadata, View

_Label = Annotated[str, StringConstraints(max_length=255)]
_Number = Annotated[float, Field(strict=True)]


class Reasoning(Input):
    effort: _Label | None = None
    # These change nothing: whatever reasoning a provider shows is given as the summary.
    summary: _Label | None = None
    generate_summary: _Label | None = None
    context: _Label | None = None
    mode: Literal["standard"] | None = None


class Text(Input):
    format: Json | None = None
    verbosity: _Label | None = None


class ResponseRequest(Input):
    model: ModelName
    input: Any = Field(
        description="A text, or a list of items.", json_schema_extra={"type": ["string", "array"]}
    )
    instructions: str | None = None
    previous_response_id: _Label | None = None
    thread_id: _Label | None = Field(None, description="Kept in the usage log's `metadata`.")
    store: StrictBool | None = Field(None, description="Keep it for 30 days. True if not given.")
    stream: StrictBool | None = None
    stream_options: Json | None = None
    max_output_tokens: Annotated[StrictInt, Field(ge=1, le=10**9)] | None = None
    temperature: Annotated[_Number, Field(ge=0, le=2)] | None = None
    top_p: Annotated[_Number, Field(ge=0, le=1)] | None = None
    tools: Annotated[list[Json], Field(fail_fast=True)] | None = None
    tool_choice: Any = Field(None, json_schema_extra={"type": ["string", "object", "null"]})
    parallel_tool_calls: StrictBool | None = None
    max_tool_calls: StrictInt | None = Field(None, ge=1, description="Of MCP tools: 16 at most.")
    text: Text | None = None
    response_format: Json | None = Field(None, description="`text.format`, as chat writes it.")
    reasoning: Reasoning | None = None
    include: Annotated[list[_Label], Field(fail_fast=True)] | None = None
    metadata: Metadata | None = None
    user: _Label | None = None
    safety_identifier: _Label | None = None
    prompt_cache_key: _Label | None = None
    prompt_cache_retention: _Label | None = None
    service_tier: _Label | None = None
    # Taken only with a value that asks for nothing.
    background: Any = None
    conversation: Any = None
    context_management: Any = None
    moderation: Any = None
    prompt: Any = None
    prompt_cache_options: Any = None
    top_logprobs: Any = None
    truncation: Any = None

    @field_validator(
        "background",
        "conversation",
        "context_management",
        "moderation",
        "prompt",
        "prompt_cache_options",
        "top_logprobs",
        "truncation",
    )
    @classmethod
    def _asks_for_nothing(cls, value: object) -> None:
        if value and value != "disabled":
            raise ValueError("is not supported by this gateway; leave it out")


class ResponseObject(View):
    """OpenAI's `response`. With `stream`, server-sent events that end in one."""

    model_config = ConfigDict(extra="allow")

    id: str
    object: Literal["response"]
    created_at: int
    status: Literal["completed", "incomplete"]
    model: str
    output: list[Json]
    usage: Json
