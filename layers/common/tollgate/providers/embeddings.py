"""OpenAI's embeddings request and reply, for every protocol."""

import struct
from base64 import b64decode, b64encode
from collections.abc import Iterable, Sequence
from typing import Any

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.failures import BrokenReply
from tollgate.providers.model import Reply, Target, Usage

_TRANSLATED = {"model", "input", "encoding_format", "dimensions", "user"}
_BYTES_A_TOKEN = 4


def wants_base64(body: Json) -> bool:
    encoding = body.get("encoding_format")
    if encoding not in (None, "float", "base64"):
        raise Invalid("encoding_format", "'encoding_format' must be 'float' or 'base64'.")
    return encoding == "base64"


def input_texts(
    target: Target,
    body: Json,
    *,
    own_parameters: Sequence[str] = (),
    adjustments: Adjustments | None = None,
) -> list[str]:
    """The input, for a protocol that takes only text. Fields that it does not know are noted."""
    wants_base64(body)
    if adjustments:
        known = (*_TRANSLATED, *own_parameters)
        adjustments.note(*(k for k, v in body.items() if v is not None and k not in known))
    return require_texts(body)


def require_texts(body: Json) -> list[str]:
    given = body.get("input")
    texts: list[Any] = given if isinstance(given, list) else [given]
    if any(isinstance(text, int | list) for text in texts):
        raise Invalid(
            "input",
            "This model takes 'input' as text, not as token ids. LangChain's OpenAIEmbeddings "
            "sends ids unless you set check_embedding_ctx_length=False.",
        )
    if not texts or not all(isinstance(text, str) and text for text in texts):
        raise Invalid("input", "'input' must be one or more non-empty strings.")
    return texts


def estimated_tokens(texts: Iterable[str]) -> int:
    """For a served part of a failed call, where the provider reported no count."""
    return sum(len(text.encode(errors="replace")) // _BYTES_A_TOKEN + 1 for text in texts)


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
