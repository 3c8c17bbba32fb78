"""The one place where a caller's bytes become values, and mistakes become clear errors."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from tollgate.base.errors import Invalid, InvalidJson, TooLarge
from tollgate.base.types import Json
from tollgate.infra.api_io.field_errors import field_error
from tollgate.infra.api_io.syntax_errors import encoding_error, syntax_error

M = TypeVar("M", bound=BaseModel)

# Parsed and validated, a value takes hundreds of bytes, however few it took to send. There is
# room for the 300,000 token ids that OpenAI embeds at once.
MOST_VALUES = 400_000
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_HALF_PAIR = re.compile(
    r"(?P<whole>\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})|\\ud[89a-f][0-9a-f]{2}",
    re.IGNORECASE,
)


def headers_in(event: Json) -> dict[str, str]:
    """API Gateway keeps the letter case that the caller used."""
    return {name.lower(): value for name, value in (event.get("headers") or {}).items()}


def query_in(event: Json) -> dict[str, str]:
    """Without the key. Of a repeated parameter, API Gateway would keep only the last value."""
    for name, values in (event.get("multiValueQueryStringParameters") or {}).items():
        if name != "api-key" and len(set(values)) > 1:
            raise Invalid(
                name[:200], f"`{name[:200]}` is given more than once. It takes one value."
            )
    given = event.get("queryStringParameters") or {}
    return {name: value for name, value in given.items() if name != "api-key"}


def read_json(raw: bytes) -> Any:
    """JSON in UTF-8, -16 or -32, with or without a byte-order mark, whatever its content type."""
    encoding = json.detect_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise InvalidJson(encoding_error(raw, encoding, error.start)) from None
    if _has_too_many_values(text) and _has_too_many_values(_STRING.sub("", text)):
        raise TooLarge(f"The body must hold at most {MOST_VALUES:,} JSON values.")
    try:
        return from_json(text, allow_inf_nan=False)
    except ValueError as error:
        raise InvalidJson(syntax_error(text, str(error))) from None


def read_object(raw: bytes, *, mend_text: bool = False) -> Json:
    """A JSON object. No body at all is an empty one.

    With `mend_text`, half of a surrogate pair is read as U+FFFD. JavaScript leaves one wherever it
    cuts a text through an emoji.
    """
    try:
        content = read_json(raw) if raw.strip() else {}
    except InvalidJson:
        if not mend_text or (mended := _without_half_pairs(raw)) is None:
            raise
        content = read_json(mended)
    if isinstance(content, str) and content.lstrip().startswith("{"):
        raise Invalid(None, "The body must be a JSON object, but is encoded twice, as a string.")
    if not isinstance(content, dict):
        raise Invalid(None, "The body must be a JSON object.")
    return content


def validate_body(model: type[M], raw: bytes, content: Json) -> M:
    """`content` is `raw` as read. A body that may have no unknown field may not repeat one."""
    if content and model.model_config.get("extra") == "forbid":
        json.loads(raw, object_pairs_hook=_refuse_repeats, parse_int=str)
    return validate(model, content)


def validate(model: type[M], values: Mapping[str, Any]) -> M:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise field_error(error, model, values) from None


def _without_half_pairs(raw: bytes) -> bytes | None:
    """None if it has none, whether as escapes or as bytes."""
    try:
        text = raw.decode(json.detect_encoding(raw), "surrogatepass")
    except UnicodeDecodeError:
        return None
    mended = text.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    mended = _HALF_PAIR.sub(lambda found: found["whole"] or "\\ufffd", mended)
    return None if mended == text else mended.encode()


def _has_too_many_values(text: str) -> bool:
    """Every value but the outermost follows one of these marks. Those in strings count too."""
    return len(text) > MOST_VALUES and sum(map(text.count, ",[{")) > MOST_VALUES


def _refuse_repeats(fields: list[tuple[str, object]]) -> None:
    """A parser keeps the last value, and would drop the other without a word."""
    if len(dict(fields)) < len(fields):
        name = Counter(name for name, _ in fields).most_common(1)[0][0][:200]
        raise Invalid(name, f"`{name}` is given more than once in the same object.")
