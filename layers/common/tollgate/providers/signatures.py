"""Carries signed reasoning to the client and back, with nothing stored.

Anthropic, Bedrock, Gemini and the Responses API want their signed reasoning back with a tool's
result. A reply gives it twice: in `reasoning_details`, and appended to the id of the tool call that
follows it, which is the only field that every OpenAI client returns untouched.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode

from pydantic_core import from_json, to_json

from tollgate.base.types import Json
from tollgate.providers.adapter import PROTOCOLS
from tollgate.providers.profiles.profile import Profile

# Google's documented stand-in for the signature of a call that another model made.
UNSIGNED = "skip_thought_signature_validator"
_MARK = "__sig_"
# Starts each opaque string of our own making, which no provider may be sent.
PACKED = "tollgate."
_FORMATS = (*PROTOCOLS, "openai_responses")


def signer_of(profile: Profile) -> str:
    """Every Claude reads the others' signatures. Other models on its protocols have their own."""
    return "claude" if "claude" in profile.model else profile.model


def is_for(detail: Json, protocol: str, profile: Profile) -> bool:
    signer = signer_of(profile)
    return bool(detail["format"] == protocol and detail.get("signer", signer) == signer)


def signed_id(call_id: str, details: list[Json]) -> str:
    if not details:
        return call_id
    return call_id + _MARK + urlsafe_b64encode(to_json(details)).decode().rstrip("=")


def plain_id(call_id: str) -> str:
    return call_id.partition(_MARK)[0]


def details_in_id(call_id: str) -> list[Json]:
    """Nothing if the id carries none, or if a client has cut it short."""
    try:
        return _ours(from_json(urlsafe_b64decode(call_id.partition(_MARK)[2] + "==")))
    except ValueError:
        return []


def pack(detail: Json) -> str:
    """One of `reasoning_details`, for a dialect that has only an opaque string to carry it in."""
    return PACKED + urlsafe_b64encode(to_json(detail)).decode().rstrip("=")


def is_packed(opaque: object) -> bool:
    return isinstance(opaque, str) and opaque.startswith(PACKED)


def unpack(opaque: object) -> Json | None:
    """None unless `pack` made it."""
    if not is_packed(opaque):
        return None
    try:
        detail = from_json(urlsafe_b64decode(str(opaque).removeprefix(PACKED) + "=="))
    except ValueError:
        return None
    return next(iter(_ours([detail])), None)


def details_in_message(message: Json) -> list[Json]:
    return _ours(message.get("reasoning_details"))


def without_signatures(message: object) -> object:
    """A message as an OpenAI-compatible provider can take it after another protocol's turn."""
    if not isinstance(message, dict):
        return message
    if _is_signed(message.get("tool_call_id")):
        return message | {"tool_call_id": plain_id(message["tool_call_id"])}
    calls = message.get("tool_calls")
    if isinstance(calls, list) and any(map(_is_signed_call, calls)):
        calls = [c | {"id": plain_id(c["id"])} if _is_signed_call(c) else c for c in calls]
        message = message | {"tool_calls": calls}
    elif not details_in_message(message):
        return message
    return {k: v for k, v in message.items() if k not in ("reasoning_details", "reasoning_content")}


def _is_signed(call_id: object) -> bool:
    return isinstance(call_id, str) and _MARK in call_id


def _is_signed_call(call: object) -> bool:
    return isinstance(call, dict) and _is_signed(call.get("id"))


def _ours(details: object) -> list[Json]:
    """OpenRouter uses the same field, with other names for its formats."""
    if not isinstance(details, list):
        return []
    return [item for item in details if isinstance(item, dict) and item.get("format") in _FORMATS]
