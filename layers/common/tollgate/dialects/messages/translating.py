"""A Messages request as a chat request, for a provider of any other protocol."""

import hashlib

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.messages.content import with_one_text
from tollgate.dialects.messages.history import chat_messages
from tollgate.dialects.messages.tools import chat_tools, is_closed
from tollgate.inference.exchange import Chat
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.parameters import optional, required

# The provider's adapter fits these to the model.
_AS_THEY_ARE = {
    "model": str,
    "max_tokens": int,
    "stream": bool,
    "temperature": float,
    "top_p": float,
    "top_k": int,
    "thinking": dict,
    "cache_control": dict,
}
_TRANSLATED = frozenset(
    {
        *_AS_THEY_ARE,
        *("messages", "system", "tools", "tool_choice", "stop_sequences", "metadata"),
        *("output_config", "output_format"),
    }
)
_ASKING_NOTHING = {
    "service_tier": ("auto", "standard_only"),
    "speed": ("standard",),
    "inference_geo": ("global",),
}
# One asks for a summary in place of an answer, and the other says where the prompt may go.
_NO_MERE_HINTS = ("compaction", "inference_geo")
_OWN_NAMES = {
    "messages": "messages",
    "tools": "tools",
    "stop": "stop_sequences",
    "user": "metadata",
    "max_completion_tokens": "max_tokens",
    "parallel_tool_calls": "tool_choice",
    "reasoning_effort": "output_config.effort",
    "response_format": "output_config.format",
}


def translated(body: Json, is_plain_server: bool, least_output: int = 1) -> Chat:
    left_out = Adjustments()
    if body.get("max_tokens", least_output) < least_output:
        left_out.note("max_tokens")
        body = body | {"max_tokens": least_output}
    chat = chat_request(body, left_out)
    if is_plain_server:
        chat["messages"] = list(map(with_one_text, chat["messages"]))
    return Chat(chat, left_out.names, _OWN_NAMES | {name: name for name in left_out.names})


def chat_request(body: Json, left_out: Adjustments) -> Json:
    for name, value in body.items():
        if name in _TRANSLATED or value in (None, [], {}, *_ASKING_NOTHING.get(name, ())):
            continue
        if name in _NO_MERE_HINTS:
            raise Invalid(name, f"Only Anthropic has `{name}`, and it does not serve this model.")
        left_out.note(name)
    fields: Json = {name: optional(body, name, kind) for name, kind in _AS_THEY_ARE.items()}
    fields |= {
        "messages": chat_messages(body),
        "stop": optional(body, "stop_sequences", list) or None,
        "user": _user(optional(body, "metadata", dict) or {}),
        **chat_tools(body, left_out),
        **_output(body, left_out),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _user(metadata: Json) -> str | None:
    """OpenAI takes 64 characters, and Claude Code's id is longer."""
    user = optional(metadata, "user_id", str, "metadata")
    return hashlib.sha256(user.encode()).hexdigest() if user else None


def _output(body: Json, left_out: Adjustments) -> Json:
    config = optional(body, "output_config", dict) or {}
    others = (name for name, value in config.items() if value and name not in ("effort", "format"))
    left_out.note(*(f"output_config.{name}" for name in others))
    fields: Json = {"reasoning_effort": _effort(body)}
    # Older SDKs send the format at the top.
    form = optional(config, "format", dict, "output_config")
    if form := form or optional(body, "output_format", dict):
        schema = required(form, "schema", dict, "output_config.format")
        named = {"name": "answer", "schema": schema, "strict": is_closed(schema)}
        fields["response_format"] = {"type": "json_schema", "json_schema": named}
    return fields


def _effort(body: Json) -> str | None:
    """Claude Code changes it in a system message, which leaves the cached prefix as it was."""
    holders = [(body, "")]
    holders += [
        (message, f"messages[{at}]")
        for at, message in enumerate(body["messages"])
        if message["role"] == "system"
    ]
    for holder, param in reversed(holders):
        config = optional(holder, "output_config", dict, param) or {}
        if effort := optional(config, "effort", str, f"{param}.output_config".lstrip(".")):
            return effort
    return None
