"""Embedding texts with the platform's own provider key, at the caller's cost."""

from collections.abc import Sequence

from tollgate.base.errors import ApiError, Invalid
from tollgate.inference import pipeline
from tollgate.inference.caller import Caller
from tollgate.infra.storage.vectors import MAX_DIMENSIONS

# Within what every provider takes in one call.
_TEXTS_PER_CALL = 64
_LARGEST_FLOAT32 = 3.4e38


def embed(caller: Caller, model: str, texts: Sequence[str]) -> list[list[float]]:
    """One vector for each text, all of one length that an index can hold."""
    vectors: list[list[float]] = []
    for start in range(0, len(texts), _TEXTS_PER_CALL):
        body = {"model": model, "input": list(texts[start : start + _TEXTS_PER_CALL])}
        reply = pipeline.embed(caller, body, "embedding")
        vectors += [row["embedding"] for row in reply["data"]]
    dimensions = len(vectors[0])
    if dimensions > MAX_DIMENSIONS:
        raise Invalid(
            "embedding_model",
            f"`{model}` gives {dimensions:,} dimensions; a collection holds {MAX_DIMENSIONS:,}.",
        )
    if not dimensions or not all(_is_vector(vector, dimensions) for vector in vectors):
        raise ApiError(502, "provider_error", f"The provider of `{model}` sent a broken embedding.")
    return vectors


def _is_vector(values: Sequence[object], dimensions: int) -> bool:
    return len(values) == dimensions and all(
        isinstance(value, int | float) and abs(value) < _LARGEST_FLOAT32 for value in values
    )
