"""The parts that a message's `content` can hold."""

import mimetypes
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.cache_points import Lifetime, is_bare_mark, lifetime_at
from tollgate.providers.parameters import expect, optional, required

# How each format begins, in base64.
_IMAGE_STARTS = {
    "/9j/": "image/jpeg",
    "iVBORw0K": "image/png",
    "R0lGOD": "image/gif",
    "UklGR": "image/webp",
}


@dataclass(frozen=True, slots=True)
class Text:
    text: str
    cached: Lifetime | None = None


@dataclass(frozen=True, slots=True)
class Media:
    """An image, a sound or a file: base64 `data`, or a `url` that only the provider may fetch."""

    param: str
    mime_type: str
    data: str | None = None
    url: str | None = None
    cached: Lifetime | None = None


Content = Text | Media


def read_content(content: object, param: str) -> list[Content]:
    """Leaves out blank text, which Anthropic and Bedrock refuse."""
    kept: list[Content] = []
    for part in _read_parts(content, param):
        if isinstance(part, Media) or part.text.strip():
            kept.append(part)
        elif kept and part.cached:
            kept[-1] = replace(kept[-1], cached=part.cached)
    return kept


def read_text(content: object, param: str) -> list[Text]:
    texts: list[Text] = []
    for part in _read_parts(content, param):
        if isinstance(part, Media):
            raise Invalid(part.param, "Only user and tool messages can hold more than text.")
        if texts and part.cached and not part.text.strip():
            texts[-1] = replace(texts[-1], cached=part.cached)
        texts.append(part)
    return texts


def is_cache_point(holder: Json, within: str = "") -> bool:
    """For an added protocol whose cache has one lifetime."""
    optional(holder, "cache_control", dict, within)
    return lifetime_at(holder) is not None


def _read_parts(content: object, param: str) -> list[Content]:
    if content is None or isinstance(content, str):
        return [Text(content or "")]
    if not isinstance(content, list):
        raise Invalid(param, f"'{param}' must be a string or a list of parts.")
    return [_read_part(part, f"{param}[{index}]") for index, part in enumerate(content)]


def _read_part(given: object, param: str) -> Content:
    part = expect(given, dict, param)
    cached = lifetime_at(part)
    if is_bare_mark(part):
        return Text("", cached)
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


def _image(url: str, param: str, cached: Lifetime | None) -> Media:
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


def _inline(url: str, param: str, cached: Lifetime | None) -> Media:
    header, _, data = url.removeprefix("data:").partition(",")
    mime_type, *flags = header.lower().split(";")
    if not (mime_type and data and "base64" in flags):
        raise Invalid(param, "A data URL must look like 'data:image/png;base64,...'.")
    if mime_type.startswith("image/"):  # Many clients call every image a JPEG, and Claude checks.
        shown = (kind for start, kind in _IMAGE_STARTS.items() if data.startswith(start))
        mime_type = next(shown, mime_type.replace("jpg", "jpeg"))
    return Media(param, mime_type, data, None, cached)
