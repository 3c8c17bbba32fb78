"""OpenAI's chat request as a Messages request."""

import hashlib
from base64 import b64decode

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.fitting import fit_cache_points
from tollgate.providers.cache_points import cache_control, lifetime_at
from tollgate.providers.model import Target
from tollgate.providers.parameters import optional
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.translation.binding import drop_stale_thinking
from tollgate.providers.translation.claude import plan_claude
from tollgate.providers.translation.content import Media, Text
from tollgate.providers.translation.conversation import Call, Part, Reasoning, Result
from tollgate.providers.translation.json_output import arrange_json, tool_schemas
from tollgate.providers.translation.prompt import Prompt, Tool, present

_IMAGE_TYPES = ("image/jpeg", "image/png", "image/gif", "image/webp")


def messages_request(
    target: Target, prompt: Prompt, body: Json, adjustments: Adjustments | None = None
) -> Json:
    profile, adjustments = profile_for(target), adjustments or Adjustments()
    claude = plan_claude(target, prompt, body, adjustments)
    schema = arrange_json(
        prompt, enforces_schemas=claude.enforces_schemas, can_force_tool=claude.can_force_tool
    )
    if profile.binds_thinking:
        drop_stale_thinking(prompt)
    tools = tool_schemas(prompt.tools, adjustments, enforces_schemas=claude.enforces_schemas)
    output_format = schema and {"type": "json_schema", "schema": schema}
    user = optional(body, "safety_identifier", str) or optional(body, "user", str)
    request = {
        "model": target.model,
        "max_tokens": claude.max_tokens,
        "system": [_block(text) for text in prompt.system],
        "messages": [
            {"role": turn.role, "content": [_block(part) for part in turn.parts]}
            for turn in prompt.turns
        ],
        "stop_sequences": prompt.stop,
        "tools": [_tool(*each) for each in tools],
        "tool_choice": _tool_choice(prompt) if prompt.tools else None,
        "thinking": claude.thinking,
        "output_config": present({"effort": claude.effort, "format": output_format}),
        # Anthropic refuses an id that looks like an email address.
        "metadata": user and {"user_id": hashlib.sha256(user.encode()).hexdigest()},
    }
    request = present(request) | claude.sampling | cache_control(lifetime_at(body))
    return fit_cache_points(request, profile, adjustments)


def _block(part: Part) -> Json:
    match part:
        case Text():
            return {"type": "text", "text": part.text} | cache_control(part.cached)
        case Media():
            return _media(part) | cache_control(part.cached)
        case Reasoning(text=None):
            return {"type": "redacted_thinking", "data": part.signature}
        case Reasoning():
            return {"type": "thinking", "thinking": part.text, "signature": part.signature}
        case Call():
            use = {"type": "tool_use", "id": part.id, "name": part.name, "input": part.arguments}
            return use | cache_control(part.cached)
        case Result():
            content = [_block(item) for item in part.content]
            result = {"type": "tool_result", "tool_use_id": part.call.id, "content": content}
            return present(result | {"is_error": part.failed or None}) | cache_control(part.cached)


def _media(media: Media) -> Json:
    if media.url:
        return {"type": "image", "source": {"type": "url", "url": media.url}}
    source = {"type": "base64", "media_type": media.mime_type, "data": media.data}
    if media.mime_type in _IMAGE_TYPES:
        return {"type": "image", "source": source}
    if media.mime_type == "application/pdf":
        return {"type": "document", "source": source}
    if media.mime_type.startswith("text/"):
        try:
            text = b64decode(media.data or "").decode()
        except ValueError:
            raise Invalid(media.param, "A text file must be UTF-8, in base64.") from None
        source = {"type": "text", "media_type": "text/plain", "data": text}
        return {"type": "document", "source": source}
    problem = f"Anthropic takes JPEG, PNG, GIF, WebP, PDF and text, not '{media.mime_type}'."
    raise Invalid(media.param, problem)


def _tool(tool: Tool, schema: Json, strict: bool) -> Json:
    fields = {"name": tool.name, "description": tool.description, "input_schema": schema}
    return present(fields | {"strict": strict or None}) | cache_control(tool.cached)


def _tool_choice(prompt: Prompt) -> Json:
    if prompt.tool_choice == "none":
        return {"type": "none"}
    choice: Json = {"type": "any" if prompt.tool_choice == "required" else "auto"}
    if prompt.forced_tool:
        choice = {"type": "tool", "name": prompt.forced_tool}
    return choice if prompt.parallel_calls else choice | {"disable_parallel_tool_use": True}
