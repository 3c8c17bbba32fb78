"""OpenAI's formats, as far as the gateway reads them. The rest is the provider's to judge."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, field_validator, model_validator

from tollgate.base.types import Json
from tollgate.catalog.models import ModelKind
from tollgate.infra.api_io.models import Input, View

ModelName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
_Tokens = Annotated[int, Field(ge=1, le=10**9)]
_MOST_INPUTS = 2048


class _PassedOn(Input):
    # Strict, since the provider is sent what the caller wrote and not what we made of it.
    model_config = ConfigDict(extra="allow", strict=True)


class Message(_PassedOn):
    role: str


class StreamOptions(_PassedOn):
    include_usage: bool | None = None


class ChatRequest(_PassedOn):
    """OpenAI's chat request. Parameters that are not named here go to the provider."""

    model: ModelName = Field(description="A model's slug, an agent's UUID, or `agent:<slug>`.")
    # A complaint about each of 400,000 messages would take hundreds of megabytes.
    messages: Annotated[list[Message], Field(fail_fast=True)] | None = Field(
        None, description="Required, unless an agent is sent `prompt` instead."
    )
    stream: bool | None = None
    stream_options: StreamOptions | None = None
    max_tokens: _Tokens | None = None
    max_completion_tokens: _Tokens | None = None
    n: int | None = Field(None, ge=1, le=128)


class EmbeddingRequest(_PassedOn):
    model: ModelName
    input: Any = Field(
        description="A text or a list of token ids, or a list of either.",
        json_schema_extra={"type": ["string", "array"]},
    )
    encoding_format: Literal["float", "base64"] | None = None
    dimensions: int | None = Field(None, ge=1, le=100_000)

    @field_validator("input")
    @classmethod
    def _embeddable(cls, given: object) -> object:
        inputs = given if isinstance(given, list) and not _is_token_ids(given) else [given]
        if not 0 < len(inputs) <= _MOST_INPUTS:
            raise ValueError(f"must hold from 1 to {_MOST_INPUTS} inputs")
        all_texts = all(isinstance(text, str) and text for text in inputs)
        if not (all_texts or all(map(_is_token_ids, inputs))):
            raise ValueError("must be non-empty text or token ids, or a list of either")
        return given

    @model_validator(mode="after")
    def _not_streamed(self) -> Self:
        if (self.model_extra or {}).get("stream"):
            raise ValueError("Embeddings cannot be streamed: leave out `stream`")
        return self


def _is_token_ids(given: object) -> bool:
    return isinstance(given, list) and bool(given) and all(type(token) is int for token in given)


class ChatCompletion(View):
    """OpenAI's `chat.completion`. With `stream`, server-sent `chat.completion.chunk`s."""

    model_config = ConfigDict(extra="allow")

    id: str
    object: str
    created: int
    model: str
    choices: list[Json]
    usage: Json


class EmbeddingList(View):
    object: Literal["list"]
    model: str
    data: list[Json]
    usage: Json


class ModelCard(View):
    id: str
    object: Literal["model"] = "model"
    created: int
    owned_by: str = Field(description="The provider that is tried first, or `agent`.")
    kind: ModelKind = "chat"


class ModelList(View):
    object: Literal["list"] = "list"
    data: list[ModelCard]
