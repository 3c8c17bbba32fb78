"""Picks how Anthropic and Bedrock, which have no plain JSON mode, are made to answer in JSON."""

from collections.abc import Iterator
from operator import sub

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.translation.prompt import Prompt, Tool
from tollgate.providers.translation.strict_schema import complexity, strict_schema

# Strict tools, their optional parameters, and those of more than one type.
_STRICT_ROOM: tuple[int, ...] = (20, 24, 16)


def arrange_json(prompt: Prompt, *, enforces_schemas: bool, can_force_tool: bool) -> Json | None:
    """The schema to send as the output format, or None after arranging it in the prompt."""
    if not prompt.wants_json:
        return None
    if prompt.json_schema and enforces_schemas and (fitted := strict_schema(prompt.json_schema)):
        return fitted
    if can_force_tool:
        prompt.answer_through_tool()
    elif prompt.json_schema:
        raise Invalid(
            "response_format",
            "This model cannot be held to this schema. Turn reasoning off, or use a newer model "
            "and list the properties of every object.",
        )
    else:
        prompt.ask_for_json()
    return None


def tool_schema(tool: Tool, *, enforces_schemas: bool) -> tuple[Json, bool]:
    """The tool's schema, and whether the provider is to enforce it."""
    fitted = strict_schema(tool.schema) if tool.strict and enforces_schemas else None
    return fitted or tool.schema, fitted is not None


def tool_schemas(
    tools: list[Tool], adjustments: Adjustments, *, enforces_schemas: bool
) -> Iterator[tuple[Tool, Json, bool]]:
    """As `tool_schema`, for as many strict tools as one request may have."""
    room = _STRICT_ROOM
    for tool in tools:
        schema, strict = tool_schema(tool, enforces_schemas=enforces_schemas)
        if strict:
            left = tuple(map(sub, room, (1, *complexity(schema))))
            if min(left) < 0:
                schema, strict = tool.schema, False
            else:
                room = left
        if tool.strict and not strict:
            adjustments.note("tools.strict")
        yield tool, schema, strict
