"""Tools that the client runs and Claude knows by their type, written out for other models."""

from tollgate.base.types import Json

_TEXT = {"type": "string"}
_FILE_ARGUMENTS = {
    "path": _TEXT | {"description": "The file or directory."},
    "view_range": {
        "type": "array",
        "items": {"type": "integer"},
        "description": "For view: the first and last line, from 1. -1 is the file's last.",
    },
    "file_text": _TEXT | {"description": "For create: the whole content."},
    "old_str": _TEXT | {"description": "For str_replace: text that occurs exactly once."},
    "new_str": _TEXT | {"description": "For str_replace: what takes its place."},
    "insert_line": {"type": "integer", "description": "For insert: the line before the new text."},
    "insert_text": _TEXT | {"description": "For insert: the new text."},
}
_FILE_COMMANDS = ["view", "create", "str_replace", "insert"]


def _tool(description: str, properties: Json, *required: str) -> Json:
    schema = {"type": "object", "properties": properties, "required": list(required)}
    return {"description": description, "input_schema": schema}


_BASH = _tool(
    "Run a command in a bash session that keeps its state between calls.",
    {
        "command": _TEXT | {"description": "Needed unless restarting."},
        "restart": {"type": "boolean", "description": "Start a new session instead."},
    },
)
# By exact version, since the arguments change from one to the next.
DEFINITIONS = {
    "bash_20241022": _BASH,
    "bash_20250124": _BASH,
    "text_editor_20250728": _tool(
        "View, create and edit text files, or list a directory.",
        {"command": _TEXT | {"enum": _FILE_COMMANDS}, **_FILE_ARGUMENTS},
        "command",
        "path",
    ),
    "memory_20250818": _tool(
        "Your notes, which last between conversations, as files under /memories. "
        "View that directory before you start a task, and record your progress in it.",
        {
            "command": _TEXT | {"enum": [*_FILE_COMMANDS, "delete", "rename"]},
            **_FILE_ARGUMENTS,
            "old_path": _TEXT | {"description": "For rename, in place of path."},
            "new_path": _TEXT | {"description": "For rename: the new name."},
        },
        "command",
    ),
}
