"""OpenAI's chat request as a Converse request."""

import re
from collections.abc import Iterable, Iterator
from itertools import count

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.model import Target
from tollgate.providers.translation.claude import plan_claude
from tollgate.providers.translation.content import Media, Text, is_cache_point
from tollgate.providers.translation.conversation import Call, Part, Reasoning, Result
from tollgate.providers.translation.json_output import arrange_json, tool_schema
from tollgate.providers.translation.prompt import (
    Prompt,
    present,
    refuse_high_temperature,
    refuse_single_call,
)

_CACHE_POINT = {"cachePoint": {"type": "default"}}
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


def converse_request(target: Target, prompt: Prompt, body: Json) -> Json:
    refuse_high_temperature(prompt, "bedrock")
    refuse_single_call(prompt, "bedrock")
    if prompt.tool_choice == "none":
        prompt.tools = []  # Converse has no way to offer tools and forbid them.
    inference = {"maxTokens": prompt.limit, "temperature": prompt.temperature, "topP": prompt.top_p}
    if "claude" in target.model:
        claude = plan_claude(target, prompt, body)
        enforces_schemas, can_force_tool = claude.enforces_schemas, claude.can_force_tool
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
        can_force_tool = "amazon.nova" in target.model
        enforces_schemas = not can_force_tool
        model_fields = _model_fields(target.model, prompt, body)
    schema = arrange_json(prompt, enforces_schemas=enforces_schemas, can_force_tool=can_force_tool)
    blocks = _Blocks(has_tools=bool(prompt.tools))
    messages: list[Json] = [{"role": t.role, "content": blocks.of(t.parts)} for t in prompt.turns]
    if is_cache_point(body) and messages[-1]["content"][-1] != _CACHE_POINT:
        messages[-1]["content"].append(_CACHE_POINT)
    request = {
        "system": blocks.of(prompt.system),
        "messages": messages,
        "inferenceConfig": present(inference | {"stopSequences": prompt.stop}),
        "toolConfig": _tool_config(prompt, enforces_schemas) if prompt.tools else None,
        "outputConfig": schema and _output_config(schema),
        "additionalModelRequestFields": present(model_fields),
    }
    return present(request)


def _model_fields(model: str, prompt: Prompt, body: Json) -> Json:
    """Converse has no reasoning setting of its own: each family of models names one."""
    for name in ("thinking", "top_k"):
        if body.get(name) is not None:
            raise Invalid(name, f"On Bedrock, only Claude models take '{name}'.")
    effort = prompt.effort
    if effort is None:
        return {}
    if re.search(r"amazon\.nova-\d", model):
        enabled = {"type": "enabled", "maxReasoningEffort": effort}
        return {"reasoningConfig": {"type": "disabled"} if effort == "none" else enabled}
    if re.search(r"openai\.gpt-oss|deepseek\.v|zai\.", model):
        return {"reasoning_effort": effort}
    if "qwen." in model:
        return {"reasoning_config": effort}
    raise Invalid("reasoning_effort", "This Bedrock model has no known setting for reasoning.")


def _tool_config(prompt: Prompt, enforces_schemas: bool) -> Json:
    tools: list[Json] = []
    for tool in prompt.tools:
        schema, strict = tool_schema(tool, enforces_schemas=enforces_schemas)
        spec = {"name": tool.name, "description": tool.description, "inputSchema": {"json": schema}}
        tools.append({"toolSpec": present(spec | {"strict": strict or None})})
        if tool.cached:
            tools.append(_CACHE_POINT)
    if prompt.forced_tool:
        return {"tools": tools, "toolChoice": {"tool": {"name": prompt.forced_tool}}}
    if prompt.tool_choice == "required":
        return {"tools": tools, "toolChoice": {"any": {}}}
    return {"tools": tools}  # Some models refuse any toolChoice, even the default.


def _output_config(schema: Json) -> Json:
    structure = {"jsonSchema": {"name": "answer", "schema": to_json(schema).decode()}}
    return {"textFormat": {"type": "json_schema", "structure": structure}}


class _Blocks:
    def __init__(self, *, has_tools: bool) -> None:
        self._has_tools = has_tools
        self._document_numbers = count(1)  # Names must be unique within a request.

    def of(self, parts: Iterable[Part]) -> list[Json]:
        blocks: list[Json] = []
        for part in parts:
            blocks += self._blocks(part)
            held = part.content if isinstance(part, Result) else [part]
            if any(isinstance(item, Text | Media) and item.cached for item in held):
                blocks.append(_CACHE_POINT)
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
                    yield {"toolResult": {"toolUseId": part.call.id, "content": content}}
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
