"""The types of item that a conversation holds."""

from tollgate.base.types import Json

# Those that say all that they mean in one field, which is named here.
CONTENT_FIELDS = {
    "message": "content",
    "function_call": "arguments",
    "function_call_output": "output",
    "custom_tool_call": "input",
    "custom_tool_call_output": "output",
    "tool_search_call": "arguments",
    "tool_search_output": "tools",
    "additional_tools": "tools",
    "agent_message": "content",
    "mcp_call": "output",
    "reasoning": "encrypted_content",
    "compaction": "encrypted_content",
    "apply_patch_call": "operation",
    "apply_patch_call_output": "status",
    "shell_call": "action",
    "shell_call_output": "output",
    "local_shell_call": "action",
    "local_shell_call_output": "output",
    "computer_call": "call_id",
    "computer_call_output": "output",
}
# Records of what a provider ran by itself. The message after them holds what came of it.
HOSTED = frozenset(
    (
        *("web_search_call", "file_search_call", "code_interpreter_call", "image_generation_call"),
        *("x_search_call", "mcp_list_tools", "mcp_approval_request", "mcp_approval_response"),
        *("program", "program_output", "clock_call", "clock_call_output", "reasoning_deadline"),
        "current_time_reminder",
    )
)


def type_of(item: Json) -> str:
    return str(item.get("type") or "message")
