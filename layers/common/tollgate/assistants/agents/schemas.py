"""What the agent routes take and give."""

from typing import Annotated, Literal

from pydantic import AfterValidator, AliasChoices, BeforeValidator, Field, StringConstraints

from tollgate.assistants.agents.descriptions import ABOUT
from tollgate.assistants.agents.records import SAMPLING
from tollgate.assistants.hooks.definitions import FunctionDefinition
from tollgate.base.clock import Timestamp
from tollgate.base.ids import Uuid
from tollgate.base.types import Json
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import NOT_BOOLEAN, Changes, Input, Name, Slug, View, listed
from tollgate.infra.tenant_urls.urls import OutboundUrl
from tollgate.providers.profiles.profile import Effort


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
_Ids = Annotated[
    list[Uuid], Field(max_length=10), AfterValidator(lambda ids: list(dict.fromkeys(ids)))
]
_Functions = Annotated[list[FunctionInput], Field(max_length=32), AfterValidator(_distinct_names)]
_Top = Annotated[int, Field(ge=1, le=32), NOT_BOOLEAN]
_MinScore = Annotated[float, Field(ge=0, le=1), NOT_BOOLEAN]
_MaxSteps = Annotated[int, Field(ge=1, le=25), NOT_BOOLEAN]
_Timeout = Annotated[float, Field(ge=0.1, le=840), NOT_BOOLEAN]
_HookTimeout = Annotated[float, Field(ge=0.1, le=60), NOT_BOOLEAN]


class _Clearable(Input):
    slug: Slug | None = Field(None, description=ABOUT["slug"])
    system_prompt: Annotated[str, StringConstraints(max_length=100_000)] | None = Field(
        None, description=ABOUT["system_prompt"]
    )
    temperature: Annotated[float, Field(ge=0, le=2), NOT_BOOLEAN] | None = Field(
        None, description=ABOUT["temperature"]
    )
    top_p: Annotated[float, Field(ge=0, le=1), NOT_BOOLEAN] | None = Field(
        None, description=ABOUT["top_p"]
    )
    top_k: Annotated[int, Field(ge=0, le=10**6), NOT_BOOLEAN] | None = Field(
        None, description=ABOUT["top_k"]
    )
    presence_penalty: _Penalty | None = Field(None, description=ABOUT["presence_penalty"])
    frequency_penalty: _Penalty | None = Field(None, description=ABOUT["frequency_penalty"])
    stop: _Stop | None = Field(None, description=ABOUT["stop"])
    seed: Annotated[int, Field(gt=-(2**53), lt=2**53), NOT_BOOLEAN] | None = Field(
        None, description=ABOUT["seed"]
    )
    reasoning_effort: Effort | None = Field(None, description=ABOUT["reasoning_effort"])
    verbosity: Literal["low", "medium", "high"] | None = Field(None, description=ABOUT["verbosity"])
    max_completion_tokens: Annotated[int, Field(ge=1, le=10**7), NOT_BOOLEAN] | None = Field(
        None,
        validation_alias=AliasChoices("max_completion_tokens", "max_tokens"),
        description=ABOUT["max_completion_tokens"],
    )
    worker_url: OutboundUrl | None = Field(None, description=ABOUT["worker_url"])


class NewAgent(_Clearable):
    name: Name = Field(description=ABOUT["name"])
    model: ModelName = Field(description=ABOUT["model"])
    collection_ids: _Ids = Field(default_factory=list, description=ABOUT["collection_ids"])
    top: _Top = Field(5, description=ABOUT["top"])
    min_score: _MinScore = Field(0.2, description=ABOUT["min_score"])
    protocol_functions: _Functions = Field(
        default_factory=list, description=ABOUT["protocol_functions"]
    )
    mcp_app_ids: _Ids = Field(default_factory=list, description=ABOUT["mcp_app_ids"])
    max_steps: _MaxSteps = Field(8, description=ABOUT["max_steps"])
    timeout_seconds: _Timeout = Field(300, description=ABOUT["timeout_seconds"])
    hook_timeout_seconds: _HookTimeout = Field(10, description=ABOUT["hook_timeout_seconds"])


class AgentChanges(_Clearable, Changes):
    nullable = frozenset(
        {*SAMPLING, "slug", "system_prompt", "max_completion_tokens", "worker_url"}
    )

    name: Name | None = Field(None, description=ABOUT["name"])
    model: ModelName | None = Field(None, description=ABOUT["model"])
    collection_ids: _Ids | None = Field(None, description=ABOUT["collection_ids"])
    top: _Top | None = Field(None, description=ABOUT["top"])
    min_score: _MinScore | None = Field(None, description=ABOUT["min_score"])
    protocol_functions: _Functions | None = Field(None, description=ABOUT["protocol_functions"])
    mcp_app_ids: _Ids | None = Field(None, description=ABOUT["mcp_app_ids"])
    max_steps: _MaxSteps | None = Field(None, description=ABOUT["max_steps"])
    timeout_seconds: _Timeout | None = Field(None, description=ABOUT["timeout_seconds"])
    hook_timeout_seconds: _HookTimeout | None = Field(
        None, description=ABOUT["hook_timeout_seconds"]
    )


class FunctionView(View):
    name: str = Field(
        description="What the model calls it by: an identifier of 3 to 64 characters."
    )
    description: str = Field(description="Tells the model what it does and when to call it.")
    callback_url: str = Field(description="Where each call is posted. The model never sees it.")
    content_format: Json = Field(description="The JSON Schema that arguments must pass.")
    header_names: list[str] = Field(
        description="Of the stored headers, whose values are never shown."
    )


class AgentView(View):
    id: str = Field(description="Callers give it as `model`.")
    platform_id: str = Field(description="The platform that owns it.")
    name: str = Field(description=ABOUT["name"])
    slug: str | None = Field(description=ABOUT["slug"])
    model: str = Field(description=ABOUT["model"])
    system_prompt: str | None = Field(description=ABOUT["system_prompt"])
    temperature: float | None = Field(description=ABOUT["temperature"])
    top_p: float | None = Field(description=ABOUT["top_p"])
    top_k: int | None = Field(description=ABOUT["top_k"])
    presence_penalty: float | None = Field(description=ABOUT["presence_penalty"])
    frequency_penalty: float | None = Field(description=ABOUT["frequency_penalty"])
    stop: list[str] | None = Field(description=ABOUT["stop"])
    seed: int | None = Field(description=ABOUT["seed"])
    reasoning_effort: str | None = Field(description=ABOUT["reasoning_effort"])
    verbosity: str | None = Field(description=ABOUT["verbosity"])
    max_completion_tokens: int | None = Field(description=ABOUT["max_completion_tokens"])
    collection_ids: list[str] = Field(description=ABOUT["collection_ids"])
    top: int = Field(description=ABOUT["top"])
    min_score: float = Field(description=ABOUT["min_score"])
    worker_url: str | None = Field(description=ABOUT["worker_url"])
    protocol_functions: list[FunctionView] = Field(description=ABOUT["protocol_functions"])
    mcp_app_ids: list[str] = Field(description=ABOUT["mcp_app_ids"])
    max_steps: int = Field(description=ABOUT["max_steps"])
    timeout_seconds: float = Field(description=ABOUT["timeout_seconds"])
    hook_timeout_seconds: float = Field(description=ABOUT["hook_timeout_seconds"])
    created_at: Timestamp = Field(description="When the agent was created.")
    updated_at: Timestamp = Field(description="When it was last changed.")
