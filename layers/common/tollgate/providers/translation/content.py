"""The parts that a message's `content` can hold."""

import mimetypes
from dataclasses import dataclass
from urllib.parse import urlsplit

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.parameters import expect, optional, required


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    cached: bool = False


@dataclass(frozen=True, slots=True)
class Media:
    """An image, a sound or a file: base64 `data`, or a `url` that only the provider may fetch."""

    param: str
    mime_type: str
    data: str | None = None
    url: str | None = None
    cached: bool = False


Content = Text | Media


def read_content(content: object, param: str) -> list[Content]:
    """Leaves out blank text, which Anthropic and Bedrock refuse."""
    if content is None:
        return []
    if isinstance(content, str):
        return [Text(content)] if content.strip() else []
    if not isinstance(content, list):
        raise Invalid(param, f"'{param}' must be a string or a list of parts.")
    parts = (_read_part(part, f"{param}[{index}]") for index, part in enumerate(content))
    return [part for part in parts if isinstance(part, Media) or part.text.strip()]


def read_text(content: object, param: str) -> list[Text]:
    texts = []
    for part in read_content(content, param):
        if isinstance(part, Media):
            raise Invalid(part.param, "Only user and tool messages can hold more than text.")
        texts.append(part)
    return texts


def is_cache_point(holder: Json, within: str = "") -> bool:
    """Reads Anthropic's `cache_control`, which OpenAI clients can send as an extra field."""
    control = optional(holder, "cache_control", dict, within)
    if control and control.get("ttl") not in (None, "5m"):
        # Longer-lived entries cost more than the one cache-write price that a model has here.
        param = f"{within}.cache_control.ttl".lstrip(".")
        raise Invalid(param, "Only the default cache lifetime, '5m', is supported.")
    return control is not None


def _read_part(given: object, param: str) -> Content:
    part = expect(given, dict, param)
    cached = is_cache_point(part, param)
    kind = required(part, "type", str, param)
    if kind in ("text", "refusal"):
        return Text(required(part, kind, str, param), cached)
    if kind not in ("image_url", "input_audio", "file"):
        raise Invalid(f"{param}.type", f"Content of type '{kind}' is not supported.")
    inner, within = part.get(kind), f"{param}.{kind}"
    if kind == "image_url" and isinstance(inner, str):
        return _image(inner, param, cached)
    fields = expect(inner, dict, within)
    if kind == "image_url":
        return _image(required(fields, "url", str, within), param, cached)
    if kind == "input_audio":
        mime_type = f"audio/{required(fields, 'format', str, within)}"
        return Media(param, mime_type, required(fields, "data", str, within), cached=cached)
    if fields.get("file_id"):
        raise Invalid(f"{within}.file_id", "File ids belong to OpenAI. Send 'file_data' instead.")
    data = required(fields, "file_data", str, within)
    if data.startswith("data:"):
        return _inline(data, param, cached)
    guessed, _ = mimetypes.guess_type(optional(fields, "filename", str, within) or "")
    return Media(param, guessed or "application/pdf", data, cached=cached)


def _image(url: str, param: str, cached: bool) -> Media:
    if url.startswith("data:"):
        return _inline(url, param, cached)
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = None
    if parts is None or parts.scheme not in ("http", "https"):
        raise Invalid(param, "An image's URL must start with 'https:', 'http:' or 'data:'.")
    guessed = mimetypes.guess_type(parts.path)[0] or ""
    mime_type = guessed if guessed.startswith("image/") else "image/jpeg"
    return Media(param, mime_type, url=url, cached=cached)


def _inline(url: str, param: str, cached: bool) -> Media:
    header, _, data = url.removeprefix("data:").partition(",")
    mime_type, *flags = header.lower().split(";")
    if not (mime_type and data and "base64" in flags):
        raise Invalid(param, "A data URL must look like 'data:image/png;base64,...'.")
    return Media(param, "image/jpeg" if mime_type == "image/jpg" else mime_type, data, None, cached)
