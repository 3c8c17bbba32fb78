"""From a caller's chat request and an agent's settings to what the model is sent."""

from collections.abc import Sequence

from tollgate.assistants.agents.records import SAMPLING, Agent
from tollgate.assistants.hooks.rewrites import Draft
from tollgate.assistants.public_keys.chat import DEFAULT_OUTPUT_LIMIT
from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.infra.api_io.models import bounded_json
from tollgate.providers.cache_points import longest_lifetime
from tollgate.providers.parameters import OUTPUT_LIMITS, expect, optional, output_limit
from tollgate.providers.signatures import details_in_message

_NOT_PASSED_ON = {
    *OUTPUT_LIMITS,
    *("model", "messages", "prompt", "tools", "stream", "stream_options"),
    *("metadata", "conversation_token"),
}


def draft_of(agent: Agent, body: Json) -> Draft:
    tools = optional(body, "tools", list) or []
    metadata = optional(body, "metadata", dict) or {}
    try:
        bounded_json(metadata)
    except ValueError as error:
        raise Invalid("metadata", f"`metadata` {error}.") from None
    return Draft(
        system=[agent.system_prompt] if agent.system_prompt else [],
        messages=_messages(body),
        metadata=metadata,
        client_tools=[expect(tool, dict, f"tools[{index}]") for index, tool in enumerate(tools)],
    )


def parameters_of(agent: Agent, body: Json, is_public: bool) -> Json:
    """The caller's values win over the agent's, but a public caller cannot raise the limit."""
    if body.get("n") not in (None, 1):
        raise Invalid("n", "An agent gives one answer: leave `n` out.")
    for name in ("functions", "protocol_functions", "mcp_sources"):
        if name in body:
            advice = "send `tools`" if name == "functions" else "set server-side tools on the agent"
            raise Invalid(name, f"An agent call cannot take `{name}`: {advice}.")
    limit = output_limit(body) or agent.max_completion_tokens
    if is_public:
        ceiling = agent.max_completion_tokens or DEFAULT_OUTPUT_LIMIT
        limit = min(limit or ceiling, ceiling)
    own = {name: getattr(agent, name) for name in SAMPLING} | {"max_completion_tokens": limit}
    given = {name: value for name, value in body.items() if name not in _NOT_PASSED_ON}
    chosen = (*own.items(), *given.items(), ("model", agent.model))
    return {name: value for name, value in chosen if value is not None}


def question_in(messages: Sequence[Json]) -> str:
    """The text of the last user message."""
    index = _last_from_user(messages)
    content = None if index is None else messages[index].get("content")
    if isinstance(content, list):
        texts = (part.get("text") for part in content if isinstance(part, dict))
        return "\n".join(text for text in texts if isinstance(text, str))
    return content if isinstance(content, str) else ""


def model_messages(system: Sequence[str], messages: Sequence[Json], briefing: str) -> list[Json]:
    """Passages go into the last user message, so all before it stays in a provider's cache."""
    sent = list(messages)
    if briefing and (index := _last_from_user(sent)) is not None:
        sent[index : index + 1] = _with_briefing(sent[index], briefing)
    return [{"role": "system", "content": "\n\n".join(system)}, *sent] if system else sent


def without_stale_reasoning(messages: Sequence[Json]) -> list[Json]:
    """For an agent with collections, whose earlier questions no longer hold their passages.

    The newest Claude models refuse what they thought after those. Adapters can tell that of the
    reasoning that they wrote out themselves, but not of what came through OpenRouter.
    """
    latest = _last_from_user(messages) or 0
    return [
        {name: value for name, value in message.items() if name != "reasoning_details"}
        if index < latest and not details_in_message(message)
        else message
        for index, message in enumerate(messages)
    ]


def _with_briefing(question: Json, briefing: str) -> list[Json]:
    content = question["content"]
    if longest_lifetime({"messages": [question]}):
        # The next turn lacks these passages, so a cache point after them would never be read.
        return [question, {"role": "user", "content": briefing}]
    if isinstance(content, list):
        return [question | {"content": [{"type": "text", "text": briefing}, *content]}]
    return [question | {"content": f"{briefing}\n\n{content}"}]


def _messages(body: Json) -> list[Json]:
    messages, prompt = body.get("messages"), optional(body, "prompt", str)
    if messages and prompt is not None:
        raise Invalid("prompt", "Send `messages` or `prompt`, not both.")
    if not (messages or prompt):
        raise Invalid("messages", "Send at least one message in `messages`, or a `prompt`.")
    return list(messages) if messages else [{"role": "user", "content": prompt}]


def _last_from_user(messages: Sequence[Json]) -> int | None:
    return max((i for i, message in enumerate(messages) if message["role"] == "user"), default=None)
