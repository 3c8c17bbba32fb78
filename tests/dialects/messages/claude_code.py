"""The shapes of what Claude Code sends at its defaults, by its documentation and bug reports."""

import base64

from tests.metering.pricing.samples import pdf

CACHED = {"cache_control": {"type": "ephemeral"}}
HEADERS = {
    "anthropic-version": "2023-06-01",
    "anthropic-beta": "claude-code-20250219,context-1m-2025-08-07,interleaved-thinking-2025-05-14,"
    "context-management-2025-06-27,prompt-caching-scope-2026-01-05,effort-2025-11-24,"
    "mid-conversation-system-2026-04-07,per-turn-control-2026-07-01,dangerous-tool-use-2026-09-03",
}
_TEXT = {"type": "string"}
_PIXEL = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk"
    "YPhfDwAChwGA60e6kgAAAABJRU5ErkJggg=="
)
_PDF = base64.b64encode(pdf()).decode()
_MCP_TOOL = "mcp__plugin_project-tracker_project-tracker__list_issues_assigned_to_current_user"


def text(words, **more):
    return {"type": "text", "text": words, **more}


def _tool(name, **properties):
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "type": "object",
        "properties": properties,
        "required": list(properties)[:1],
        "additionalProperties": False,
    }
    return {"name": name, "description": "Use it with care. " * 500, "input_schema": schema}


def _data(kind, media_type, data):
    return {"type": kind, "source": {"type": "base64", "media_type": media_type, "data": data}}


_TOOLS = [
    _tool("Bash", command=_TEXT, timeout={"type": "number", "exclusiveMinimum": 0}),
    _tool("Read", file_path=_TEXT),
    _tool("WebFetch", url=_TEXT | {"format": "uri"}),
    _tool("TaskCreate", metadata={"type": "object", "propertyNames": _TEXT}),
    _tool("Artifact", field=_TEXT | {"pattern": r"^(?!__.*__$)[^\p{Cc}\p{Cf}]{1,200}$"}),
    _tool("EnterPlanMode"),
    _tool(_MCP_TOOL, state=_TEXT) | {"defer_loading": True},
    {"type": "advisor_20260301", "name": "advisor", "model": "claude-fable-5-1"},
]
_COMMON = {
    "system": [text("x-anthropic-billing-header: cc_version=2.1;"), text("You are Claude Code.")],
    "metadata": {"user_id": '{"device_id":"' + "f" * 64 + '","session_id":"1"}'},
}
OPENING = [
    {"role": "user", "content": [text("<system-reminder>Notes</system-reminder>"), text("Fix it")]},
    {
        "role": "system",
        "content": [text("These skills are available.", **CACHED)],
        "output_config": {"effort": "medium"},
    },
]
TURN = _COMMON | {
    "max_tokens": 128000,
    "system": [
        *_COMMON["system"],
        text("Work step by step. " * 1500, cache_control={"type": "ephemeral", "scope": "global"}),
    ],
    "messages": OPENING,
    "tools": _TOOLS,
    "thinking": {"type": "adaptive", "display": "omitted"},
    "output_config": {"effort": "medium"},
    "context_management": {"edits": [{"type": "clear_thinking_20251015", "keep": "all"}]},
    "safeguards": [{"type": "dangerous_tool_use", "classifier_context": {"v": 1}}],
    "diagnostics": {"previous_message_id": None},
    "stream": True,
}
RESULTS = {
    "output": "1 failed",
    "nothing": "",
    "a screenshot": [_data("image", "image/png", _PIXEL)],
    "a PDF": [text("PDF file read"), _data("document", "application/pdf", _PDF)],
    "a tool search": [{"type": "tool_reference", "tool_name": _MCP_TOOL}],
}
_TITLE = {"type": "object", "properties": {"title": _TEXT}, "required": ["title"]}
_ASIDE = _COMMON | {"messages": [{"role": "user", "content": "Fix it"}]}
ASIDES = {
    "a check of the model": _ASIDE | {"max_tokens": 1},
    "a title": _ASIDE
    | {
        "max_tokens": 32000,
        "tools": [],
        "temperature": 1,
        "thinking": {"type": "disabled"},
        "output_config": {
            "format": {"type": "json_schema", "schema": _TITLE | {"additionalProperties": False}}
        },
        "stream": True,
    },
    "a check of an action": _ASIDE
    | {
        "max_tokens": 64,
        "temperature": 0,
        "thinking": {"type": "disabled"},
        "stop_sequences": ["</block>"],
    },
    "a turn for an older Claude": TURN
    | {
        "max_tokens": 32000,
        "messages": OPENING[:1],
        "thinking": {"type": "enabled", "budget_tokens": 31999},
    },
    "a turn that is not streamed": TURN | {"max_tokens": 64000, "stream": False},
}


def turn_after(message, result):
    """The next request, once the call at the end of `message` has given this result."""
    answer = {"type": "tool_result", "tool_use_id": message["content"][-1]["id"], "content": result}
    later = [
        {"role": "assistant", "content": message["content"]},
        {"role": "user", "content": [answer]},
        {"role": "system", "content": [text("The task list is empty.", **CACHED)]},
    ]
    return TURN | {"messages": [*OPENING, *later]}
