"""Leaves in each message only what the server takes. Clients send our replies back whole."""

import re
from typing import Any

from tollgate.base.types import Json
from tollgate.providers.profiles.profile import Profile
from tollgate.providers.signatures import UNSIGNED, without_signatures

_COMMON = ("role", "content", "tool_calls", "tool_call_id")
_OWN = {
    "openai": ("name", "refusal", "audio", "function_call"),
    "mistral": ("prefix",),
    "deepseek": ("name", "prefix", "reasoning_content"),
    "groq": ("reasoning", "function_call"),
    "xai": ("name", "reasoning_content"),
    "gemini_compatible": ("name", "extra_content"),
}
_NOT_IN_A_NAME = re.compile(r"[\s<|\\/>]")


def fit_message(given: Any, profile: Profile) -> Any:
    message = without_signatures(given)
    if not isinstance(message, dict):
        return message
    if not profile.is_lenient:
        message = _known_fields(message, profile)
    elif "is_error" in message:
        message = {name: value for name, value in message.items() if name != "is_error"}
    if not profile.text_parts and (text := _joined(message.get("content"))) is not None:
        return message | {"content": text}
    return message


def _known_fields(given: Json, profile: Profile) -> Json:
    own, role = _OWN.get(profile.vendor, ()), given.get("role")
    message = {k: v for k, v in given.items() if k in _COMMON or (k in own and v is not None)}
    if isinstance(name := given.get("name"), str):
        message.pop("name", None)
        if role == "function" or (name and "name" in own and role != "tool"):
            message["name"] = _NOT_IN_A_NAME.sub("_", name)[:64]
        elif name and role == "user" and isinstance(message.get("content"), str):
            message["content"] = f"{name}: {message['content']}"
    if role == "assistant" and not message.get("content") and given.get("refusal"):
        message["content"] = given["refusal"]
    if isinstance(calls := message.get("tool_calls"), list) and calls:
        message["tool_calls"] = [_call(call, profile, place) for place, call in enumerate(calls)]
        if profile.vendor == "deepseek":  # While it reasons, it refuses a call without this.
            message.setdefault("reasoning_content", "")
    return message


def _call(given: Any, profile: Profile, place: int) -> Any:
    """The SDKs' stream helpers add `index` and `parsed_arguments`."""
    if not (isinstance(given, dict) and isinstance(function := given.get("function"), dict)):
        return given
    written = {name: function.get(name) for name in ("name", "arguments")}
    call = {"id": given.get("id"), "type": "function", "function": written}
    if profile.vendor == "gemini_compatible" and given.get("extra_content"):
        call["extra_content"] = given["extra_content"]
    elif profile.signs_calls and place == 0:
        call["extra_content"] = {"google": {"thought_signature": UNSIGNED}}
    return call


def _joined(content: object) -> str | None:
    if not isinstance(content, list):
        return None
    texts = [part.get("text") if isinstance(part, dict) else None for part in content]
    found = [text for text in texts if isinstance(text, str)]
    return "\n".join(found) if len(found) == len(texts) else None
