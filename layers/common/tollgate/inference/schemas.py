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
    role: str = Field(description="`system`, `developer`, `user`, `assistant` or `tool`.")


class StreamOptions(_PassedOn):
    include_usage: bool | None = Field(
        None, description="End the stream with a chunk that has `usage`."
    )


class ChatRequest(_PassedOn):
    """OpenAI's chat request. Parameters that are not named here go to the provider."""

    model: ModelName = Field(description="A model's slug, an agent's UUID, or `agent:<slug>`.")
    # A complaint about each of 400,000 messages would take hundreds of megabytes.
    messages: Annotated[list[Message], Field(fail_fast=True)] | None = Field(
        None, description="Required, unless an agent is sent `prompt` instead."
    )
    stream: bool | None = Field(
        None, description="Send the answer as server-sent events, as it is written."
    )
    stream_options: StreamOptions | None = Field(None, description="Read only with `stream`.")
    max_tokens: _Tokens | None = Field(
        None, description="The older name of `max_completion_tokens`. The lower counts."
    )
    max_completion_tokens: _Tokens | None = Field(
        None,
        description="The most tokens in a choice, reasoning included. Money is held for them.",
    )
    n: int | None = Field(
        None, ge=1, le=128, description="How many choices to write. Each is paid for."
    )


class EmbeddingRequest(_PassedOn):
    model: ModelName = Field(description="The slug of a model of the kind `embedding`.")
    input: Any = Field(
        description="A text or a list of token ids, or a list of either.",
        json_schema_extra={"type": ["string", "array"]},
    )
    encoding_format: Literal["float", "base64"] | None = Field(
        None, description="`base64` packs each vector as little-endian 32-bit floats."
    )
    dimensions: int | None = Field(
        None, ge=1, le=100_000, description="Shortens the vectors, where the model can."
    )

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

    id: str = Field(
        description="The provider's id for the answer, or the gateway's if it gave none."
    )
    object: str = Field(description="`chat.completion`, or `chat.completion.chunk` in a stream.")
    created: int = Field(description="In seconds since 1970.")
    model: str = Field(description="The model's slug, or the agent's id.")
    choices: list[Json] = Field(description="Each has a `message` and a `finish_reason`.")
    usage: Json = Field(
        description="The tokens that were charged for, and as `cost` the call's price in dollars."
    )


class EmbeddingList(View):
    object: Literal["list"] = Field(description="As in OpenAI's lists.")
    model: str = Field(description="The slug that was asked for.")
    data: list[Json] = Field(description="An `embedding` for each input, in the inputs' order.")
    usage: Json = Field(description="The input tokens that were charged for.")


class ModelCard(View):
    id: str = Field(description="What to send as `model`.")
    object: Literal["model"] = Field("model", description="As in OpenAI's list of models.")
    created: int = Field(description="When it was added here, in seconds since 1970.")
    owned_by: str = Field(description="The provider that is tried first, or `agent`.")
    kind: ModelKind = Field("chat", description="`embedding` models serve /v1/embeddings only.")


class ModelList(View):
    object: Literal["list"] = Field("list", description="As in OpenAI's lists.")
    data: list[ModelCard] = Field(description="Models by slug, and then agents.")
