"""OpenAI's embeddings request and reply, for every protocol."""

import struct
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import Any

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.failures import BrokenReply
from tollgate.providers.model import Reply, Target, Usage

_TRANSLATED = {"model", "input", "encoding_format", "dimensions", "user"}


def wants_base64(body: Json) -> bool:
    encoding = body.get("encoding_format")
    if encoding not in (None, "float", "base64"):
        raise Invalid("encoding_format", "'encoding_format' must be 'float' or 'base64'.")
    return encoding == "base64"


def input_texts(target: Target, body: Json, *, own_parameters: Sequence[str] = ()) -> list[str]:
    """The input, for a protocol that takes only text and no parameters that we do not know."""
    wants_base64(body)
    for name, value in body.items():
        if value is not None and name not in _TRANSLATED and name not in own_parameters:
            raise Invalid(name, f"The {target.protocol} protocol does not support '{name}'.")
    given = body.get("input")
    texts: list[Any] = given if isinstance(given, list) else [given]
    if not texts or not all(isinstance(text, str) and text for text in texts):
        raise Invalid(
            "input",
            f"The {target.protocol} protocol takes 'input' as one or more non-empty strings, "
            "not as token ids.",
        )
    return texts


def embedding_list(
    target: Target, body: Json, vectors: Sequence[list[float] | str], tokens: int
) -> Reply:
    """The reply, in the encoding that the caller asked for. `tokens` is 0 if none were reported."""
    given = body.get("input")
    is_batch = isinstance(given, list) and not all(isinstance(item, int) for item in given)
    if len(vectors) != (len(body["input"]) if is_batch else 1):
        raise BrokenReply("did not return one embedding for each input")
    encode = _as_base64 if wants_base64(body) else _as_floats
    try:
        data = [
            {"object": "embedding", "index": index, "embedding": encode(vector)}
            for index, vector in enumerate(vectors)
        ]
    except struct.error:
        raise BrokenReply("returned an embedding that is not a list of numbers") from None
    usage = {"prompt_tokens": tokens, "total_tokens": tokens}
    reply = {"object": "list", "data": data, "model": target.model, "usage": usage}
    return Reply(reply, Usage(input_tokens=tokens) if tokens else None)


def _as_base64(vector: list[float] | str) -> str:
    if isinstance(vector, str):
        return vector
    return b64encode(struct.pack(f"<{len(vector)}f", *vector)).decode()


def _as_floats(vector: list[float] | str) -> list[float]:
    if isinstance(vector, list):
        return vector
    packed = b64decode(vector)
    return list(struct.unpack(f"<{len(packed) // 4}f", packed))
