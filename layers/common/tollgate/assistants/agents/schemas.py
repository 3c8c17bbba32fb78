"""What the agent routes take and give."""

from typing import Annotated, Literal

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, StringConstraints

from tollgate.assistants.agents.records import SAMPLING
from tollgate.assistants.hooks.definitions import FunctionDefinition
from tollgate.base.clock import Timestamp
from tollgate.base.ids import Uuid
from tollgate.base.types import Json
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import NOT_BOOLEAN, Changes, Input, Name, Slug, View, listed
from tollgate.infra.tenant_urls.urls import OutboundUrl


class FunctionInput(FunctionDefinition):
    header_names: list[Name] | None = Field(
        None,
        max_length=20,
        description="As a read gave it. Without `headers`, the stored headers are kept.",
    )


def _distinct_names(functions: list[FunctionInput]) -> list[FunctionInput]:
    names = [function.name for function in functions]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"has two functions named `{repeated[0]}`")
    return functions


_StopText = Annotated[str, StringConstraints(min_length=1, max_length=200)]
_StopTexts = Annotated[list[_StopText], Field(min_length=1, max_length=4)]
_Stop = Annotated[
    _StopTexts, BeforeValidator(listed, json_schema_input_type=_StopTexts | _StopText)
]
_Penalty = Annotated[float, Field(ge=-2, le=2), NOT_BOOLEAN]
_Model = Annotated[ModelName, Field(description="The slug of a chat model.")]
_Ids = Annotated[
    list[Uuid], Field(max_length=10), AfterValidator(lambda ids: list(dict.fromkeys(ids)))
]
_Functions = Annotated[list[FunctionInput], Field(max_length=32), AfterValidator(_distinct_names)]
_Top = Annotated[int, Field(ge=1, le=32, description="The most passages to retrieve."), NOT_BOOLEAN]
_MinScore = Annotated[
    float, Field(ge=0, le=1, description="The least similarity of a passage."), NOT_BOOLEAN
]
_MaxSteps = Annotated[
    int, Field(ge=1, le=25, description="The most model calls in a request."), NOT_BOOLEAN
]
_Timeout = Annotated[
    float, Field(ge=0.1, le=840, description="For the whole request."), NOT_BOOLEAN
]
_HookTimeout = Annotated[
    float, Field(ge=0.1, le=60, description="For each hook call."), NOT_BOOLEAN
]


class _Clearable(Input):
    slug: Slug | None = Field(None, description="Lets private keys call it as `agent:<slug>`.")
    system_prompt: Annotated[str, StringConstraints(max_length=100_000)] | None = None
    temperature: Annotated[float, Field(ge=0, le=2), NOT_BOOLEAN] | None = None
    top_p: Annotated[float, Field(ge=0, le=1), NOT_BOOLEAN] | None = None
    top_k: Annotated[int, Field(ge=0, le=10**6), NOT_BOOLEAN] | None = None
    presence_penalty: _Penalty | None = None
    frequency_penalty: _Penalty | None = None
    stop: _Stop | None = None
    seed: Annotated[int, Field(gt=-(2**53), lt=2**53), NOT_BOOLEAN] | None = None
    reasoning_effort: Literal["none", "minimal", "low", "medium", "high", "xhigh", "max"] | None = (
        None
    )
    verbosity: Literal["low", "medium", "high"] | None = None
    max_completion_tokens: Annotated[int, Field(ge=1, le=10**7), NOT_BOOLEAN] | None = Field(
        None, validation_alias=AliasChoices("max_completion_tokens", "max_tokens")
    )
    worker_url: OutboundUrl | None = None


class NewAgent(_Clearable):
    name: Name
    model: _Model
    collection_ids: _Ids = Field(default_factory=list)
    top: _Top = 5
    min_score: _MinScore = 0.2
    protocol_functions: _Functions = Field(default_factory=list)
    mcp_app_ids: _Ids = Field(default_factory=list)
    max_steps: _MaxSteps = 8
    timeout_seconds: _Timeout = 300
    hook_timeout_seconds: _HookTimeout = 10


class AgentChanges(_Clearable, Changes):
    nullable = frozenset(
        {*SAMPLING, "slug", "system_prompt", "max_completion_tokens", "worker_url"}
    )

    name: Name | None = None
    model: _Model | None = None
    collection_ids: _Ids | None = None
    top: _Top | None = None
    min_score: _MinScore | None = None
    protocol_functions: _Functions | None = None
    mcp_app_ids: _Ids | None = None
    max_steps: _MaxSteps | None = None
    timeout_seconds: _Timeout | None = None
    hook_timeout_seconds: _HookTimeout | None = None


class FunctionView(View):
    name: str
    description: str
    callback_url: str
    content_format: Json
    header_names: list[str]


class AgentView(View):
    id: str
    platform_id: str
    name: str
    slug: str | None
    model: str
    system_prompt: str | None
    temperature: float | None
    top_p: float | None
    top_k: int | None
    presence_penalty: float | None
    frequency_penalty: float | None
    stop: list[str] | None
    seed: int | None
    reasoning_effort: str | None
    verbosity: str | None
    max_completion_tokens: int | None
    collection_ids: list[str]
    top: int
    min_score: float
    worker_url: str | None
    protocol_functions: list[FunctionView]
    mcp_app_ids: list[str]
    max_steps: int
    timeout_seconds: float
    hook_timeout_seconds: float
    created_at: Timestamp
    updated_at: Timestamp
