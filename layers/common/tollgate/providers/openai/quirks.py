"""The few rules of compatible vendors that tie one field to another, and so fit no profile."""

import hashlib
from collections.abc import Callable

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.fitting.hints import drop
from tollgate.providers.fitting.roles import role_of
from tollgate.providers.profiles.profile import Profile

_LONGEST_LABEL = 64


def fit_quirks(request: Json, profile: Profile, adjustments: Adjustments) -> None:
    if not profile.enforces_schemas:
        _describe_schema(request, adjustments)
    if fit := _BY_VENDOR.get(profile.vendor):
        fit(request, adjustments)


def shorten_labels(request: Json, adjustments: Adjustments) -> None:
    """A hash tells users and caches apart as well as the label does."""
    for name in ("user", "safety_identifier", "prompt_cache_key"):
        if isinstance(label := request.get(name), str) and len(label) > _LONGEST_LABEL:
            request[name] = hashlib.sha256(label.encode(errors="replace")).hexdigest()
            adjustments.note(name)


def _describe_schema(request: Json, adjustments: Adjustments) -> None:
    """For a model that has a JSON mode, but cannot be held to a schema."""
    match request.get("response_format"), request.get("messages"):
        case {"json_schema": {"schema": dict(schema)}}, list(messages):
            adjustments.note("response_format")
            request["response_format"] = {"type": "json_object"}
            told = f"Answer with JSON that follows this schema: {to_json(schema).decode()}"
            at = next((i for i, each in enumerate(messages) if role_of(each) != "system"), 0)
            request["messages"] = [
                *messages[:at],
                {"role": "system", "content": told},
                *messages[at:],
            ]


def _openai(request: Json, adjustments: Adjustments) -> None:
    shorten_labels(request, adjustments)
    if not request.get("store"):
        drop(request, "metadata", adjustments)
    if not request.get("logprobs"):
        drop(request, "top_logprobs", adjustments)


def _mistral(request: Json, adjustments: Adjustments) -> None:
    if (seed := request.pop("seed", None)) is not None:
        request.setdefault("random_seed", seed)
    if request.get("temperature") == 0:
        drop(request, "top_p", adjustments)
    request.pop("stream_options", None)  # It always reports usage.


def _deepseek(request: Json, adjustments: Adjustments) -> None:
    if request.get("reasoning_effort") == "none":
        del request["reasoning_effort"]
        request["thinking"] = {"type": "disabled"}
    elif "reasoning_effort" in request:
        request["thinking"] = {"type": "enabled"}


_BY_VENDOR: dict[str, Callable[[Json, Adjustments], None]] = {
    "openai": _openai,
    "mistral": _mistral,
    "deepseek": _deepseek,
}
