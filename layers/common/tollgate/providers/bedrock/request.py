"""OpenAI's chat request as a Converse request."""

from collections.abc import Iterable, Iterator
from itertools import count

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.cache_points import Lifetime, lifetime_at, within_limits
from tollgate.providers.fitting.hints import drop
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.profiles.profile import Profile
from tollgate.providers.translation.binding import drop_stale_thinking
from tollgate.providers.translation.claude import plan_claude
from tollgate.providers.translation.content import Media, Text
from tollgate.providers.translation.conversation import Call, Part, Reasoning, Result
from tollgate.providers.translation.json_output import arrange_json, tool_schemas
from tollgate.providers.translation.prompt import Prompt, present

_IMAGE_FORMATS = {f"image/{name}": name for name in ("png", "jpeg", "gif", "webp")}
_OFFICE = "application/vnd.openxmlformats-officedocument"
_DOCUMENT_FORMATS = {
    "application/pdf": "pdf",
    "application/msword": "doc",
    "application/vnd.ms-excel": "xls",
    f"{_OFFICE}.wordprocessingml.document": "docx",
    f"{_OFFICE}.spreadsheetml.sheet": "xlsx",
    "text/csv": "csv",
    "text/html": "html",
    "text/markdown": "md",
    "text/plain": "txt",
}


def converse_request(
    target: Target, prompt: Prompt, body: Json, adjustments: Adjustments | None = None
) -> Json:
    profile, adjustments = profile_for(target), adjustments or Adjustments()
    if prompt.tool_choice == "none":
        prompt.tools = []  # Converse has no way to offer tools and forbid them.
    inference = {"maxTokens": prompt.limit, "temperature": prompt.temperature, "topP": prompt.top_p}
    if profile.thinks_as_claude:
        claude = plan_claude(target, prompt, body, adjustments)
        can_force_tool = claude.can_force_tool
        inference = {
            "maxTokens": claude.max_tokens,
            "temperature": claude.sampling.get("temperature"),
            "topP": claude.sampling.get("top_p"),
        }
        model_fields = {
            "thinking": claude.thinking,
            "output_config": present({"effort": claude.effort}),
            "top_k": claude.sampling.get("top_k"),
        }
    else:
        can_force_tool = profile.forced_tools == "always" and not profile.enforces_schemas
        model_fields = _reasoning_fields(profile, prompt.effort)
        drop(dict(body), "top_k", adjustments)
    schema = arrange_json(
        prompt, enforces_schemas=profile.enforces_schemas, can_force_tool=can_force_tool
    )
    if profile.binds_thinking:
        drop_stale_thinking(prompt)
    blocks = _Blocks(has_tools=bool(prompt.tools), has_status=profile.media_in_results)
    messages: list[Json] = [{"role": t.role, "content": blocks.of(t.parts)} for t in prompt.turns]
    if (lifetime := lifetime_at(body)) and "cachePoint" not in messages[-1]["content"][-1]:
        messages[-1]["content"].append(_cache_point(lifetime))
    system, tools = blocks.of(prompt.system), _tool_config(prompt, profile, adjustments)
    holders = [tools["tools"], system, *(message["content"] for message in messages)]
    _fit_cache_points(holders, profile, adjustments)
    tier = optional(body, "service_tier", str)
    request = {
        "system": system,
        "messages": messages,
        "inferenceConfig": present(inference | {"stopSequences": prompt.stop}),
        "toolConfig": tools if prompt.tools else None,
        "outputConfig": schema and _output_config(schema),
        "additionalModelRequestFields": present(model_fields),
        "serviceTier": tier and {"type": tier},
    }
    return present(request)


def _reasoning_fields(profile: Profile, effort: str | None) -> Json:
    """Converse has no reasoning setting of its own: each family of models names one."""
    if effort is None:
        return {}
    if profile.reasoning == "nova":
        enabled = {"type": "enabled", "maxReasoningEffort": effort}
        return {"reasoningConfig": {"type": "disabled"} if effort == "none" else enabled}
    if profile.reasoning == "nested_effort":
        return {"reasoning": {"effort": effort}}
    return {"reasoning_config" if profile.reasoning == "qwen" else "reasoning_effort": effort}


def _cache_point(lifetime: Lifetime) -> Json:
    return {"cachePoint": {"type": "default"} | ({"ttl": "1h"} if lifetime == "1h" else {})}


def _fit_cache_points(
    holders: list[list[Json]], profile: Profile, adjustments: Adjustments
) -> None:
    asked = [lifetime for blocks in holders for block in blocks if (lifetime := lifetime_at(block))]
    fitted = iter(within_limits(asked, profile.cache_points, adjustments))
    for blocks in holders if asked else ():
        given, blocks[:] = list(blocks), []
        for block in given:
            if "cachePoint" not in block:
                blocks.append(block)
            elif lifetime := next(fitted):
                blocks.append(_cache_point(lifetime))


def _tool_config(prompt: Prompt, profile: Profile, adjustments: Adjustments) -> Json:
    tools: list[Json] = []
    schemas = tool_schemas(prompt.tools, adjustments, enforces_schemas=profile.enforces_schemas)
    for tool, schema, strict in schemas:
        spec = {"name": tool.name, "description": tool.description, "inputSchema": {"json": schema}}
        tools.append({"toolSpec": present(spec | {"strict": strict or None})})
        if tool.cached and profile.thinks_as_claude:
            tools.append(_cache_point(tool.cached))
        elif tool.cached:
            adjustments.note("cache_control")
    if prompt.forced_tool:
        return {"tools": tools, "toolChoice": {"tool": {"name": prompt.forced_tool}}}
    if prompt.tool_choice == "required":
        return {"tools": tools, "toolChoice": {"any": {}}}
    return {"tools": tools}  # Some models refuse any toolChoice, even the default.


def _output_config(schema: Json) -> Json:
    structure = {"jsonSchema": {"name": "answer", "schema": to_json(schema).decode()}}
    return {"textFormat": {"type": "json_schema", "structure": structure}}


class _Blocks:
    def __init__(self, *, has_tools: bool, has_status: bool) -> None:
        self._has_status = has_status
        self._has_tools = has_tools
        self._document_numbers = count(1)  # Names must be unique within a request.

    def of(self, parts: Iterable[Part]) -> list[Json]:
        blocks: list[Json] = []
        for part in parts:
            blocks += self._blocks(part)
            if not isinstance(part, Reasoning) and part.cached:
                blocks.append(_cache_point(part.cached))
        # Converse refuses a document that comes with no text.
        if any("document" in block for block in blocks) and all("text" not in b for b in blocks):
            blocks.append({"text": "."})
        return blocks

    def _blocks(self, part: Part) -> Iterator[Json]:
        """Converse refuses tool blocks in a request without tools, so there they become text."""
        match part:
            case Text():
                yield {"text": part.text}
            case Media():
                yield self._media(part)
            case Reasoning(text=None):
                yield {"reasoningContent": {"redactedContent": part.signature}}
            case Reasoning():
                signed = {"text": part.text, "signature": part.signature}
                yield {"reasoningContent": {"reasoningText": signed}}
            case Call() if self._has_tools:
                use = {"toolUseId": part.id, "name": part.name, "input": part.arguments}
                yield {"toolUse": use}
            case Call():
                yield {"text": f"Called {part.name} with {to_json(part.arguments).decode()}"}
            case Result():
                content = [block for item in part.content for block in self._blocks(item)]
                content = content or [{"text": "(no output)"}]
                if self._has_tools:
                    status = {"status": "error"} if part.failed and self._has_status else {}
                    yield {"toolResult": {"toolUseId": part.call.id, "content": content} | status}
                else:
                    yield from [{"text": f"Result of {part.call.name}:"}, *content]

    def _media(self, media: Media) -> Json:
        if media.url:
            raise Invalid(media.param, "Bedrock does not fetch images. Send a base64 data URL.")
        source = {"bytes": media.data}
        if kind := _IMAGE_FORMATS.get(media.mime_type):
            return {"image": {"format": kind, "source": source}}
        if kind := _DOCUMENT_FORMATS.get(media.mime_type):
            name = f"Document {next(self._document_numbers)}"
            return {"document": {"format": kind, "name": name, "source": source}}
        raise Invalid(media.param, f"Bedrock does not take content of type '{media.mime_type}'.")
