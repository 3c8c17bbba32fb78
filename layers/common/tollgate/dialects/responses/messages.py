"""From the Responses API's items to chat messages."""

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.items import HOSTED, type_of
from tollgate.dialects.responses.reasoning import unpack_reasoning
from tollgate.dialects.responses.toolset import (
    CUSTOM_INPUT,
    TOOL_SEARCH,
    Toolset,
    cache_point,
    function_name,
)
from tollgate.providers.parameters import expect, optional, required

# Many compatible servers do not know `developer`, and all take `system` for it.
_ROLES = {"user": "user", "assistant": "assistant", "system": "system", "developer": "system"}
_TEXT_FIELDS = {
    **dict.fromkeys(("input_text", "output_text", "text"), "text"),
    "refusal": "refusal",
    # Codex puts what one agent tells another here, and only OpenAI's models encrypt that.
    "encrypted_content": "encrypted_content",
}
# Tools that only OpenAI's models have, and that the client runs.
_BUILT_IN_CALLS = ("apply_patch_call", "shell_call", "local_shell_call", "computer_call")
_BUILT_IN_RESULTS = tuple(f"{call}_output" for call in _BUILT_IN_CALLS)


def chat_messages(items: list[Json]) -> list[Json]:
    transcript = _Transcript()
    for index, item in enumerate(items):
        transcript.add(item, f"input[{index}]")
    transcript.show_attachments()
    return transcript.messages


def is_lost_in_chat(item: Json) -> bool:
    """Only the provider that made it can read it."""
    kind = type_of(item)
    is_providers_search = kind.startswith(TOOL_SEARCH) and not item.get("call_id")
    return kind in HOSTED or kind == "compaction" or is_providers_search


class _Transcript:
    """Chat has one message for an assistant's turn, where Responses has an item for each part."""

    def __init__(self) -> None:
        self.messages: list[Json] = []
        self._reasoning = ""
        self._previous = ""
        self._calling_turn: Json | None = None
        self._attachments: list[Json] = []

    def add(self, item: Json, param: str) -> None:
        kind = type_of(item)
        if kind in ("additional_tools", "configuration_update") or is_lost_in_chat(item):
            return
        if not kind.endswith("_output"):
            self.show_attachments()
        match kind:
            case "message":
                self._message(item, param)
            case "agent_message":
                self._message(item | {"role": "user"}, param)
            case "reasoning":
                self._reasoning += unpack_reasoning(item.get("encrypted_content"))
            case "function_call":
                self._call(item, param)
            case "mcp_call":
                self._mcp_call(item, param)
            case "function_call_output" | "custom_tool_call_output":
                self._result(item, param)
            case _ if kind.endswith("_output"):
                self._result(_as_function_result(item, param), param)
            case _:
                self._call(_as_function_call(item, param), param)
        if kind != "reasoning" and (point := cache_point(item)):
            self.messages[-1] |= point
        self._previous = kind

    def show_attachments(self) -> None:
        """A chat tool message holds only text, so images and files follow the turn's results."""
        if self._attachments:
            self.messages.append({"role": "user", "content": self._attachments})
            self._attachments = []

    def _message(self, item: Json, param: str) -> None:
        role = _ROLES.get(required(item, "role", str, param))
        if role is None:
            raise _unsupported(f"{param}.role", "user, assistant, system or developer")
        parts = _parts(item.get("content"), f"{param}.content")
        if role == "user":
            self._reasoning = ""
            only_text = len(parts) == 1 and parts[0].keys() == {"type", "text"}
            self.messages.append({"role": role, "content": _text(parts) if only_text else parts})
        elif not all("text" in part for part in parts):
            raise Invalid(f"{param}.content", "Only a user's message can hold images or files.")
        elif role == "assistant":
            turn = self._assistant_turn()
            # Signed reasoning finds its place in the text by counting characters.
            gap = "" if self._previous == "reasoning" else "\n\n"
            turn["content"] = gap.join(filter(None, (turn["content"], _text(parts))))
            for part in parts:
                turn |= cache_point(part)
        else:
            self.messages.append({"role": role, "content": _marked_text(parts)})

    def _call(self, item: Json, param: str) -> None:
        function = {name: required(item, name, str, param) for name in ("name", "arguments")}
        function["name"] = function_name(optional(item, "namespace", str, param), function["name"])
        call_id = required(item, "call_id", str, param)
        # An MCP call's result follows it at once, and must not part it from the calls beside it.
        turn = (item.get("is_parallel") and self._calling_turn) or self._assistant_turn()
        self._calling_turn = turn
        turn.setdefault("tool_calls", []).append(
            {"id": call_id, "type": "function", "function": function}
        )
        if self._reasoning:
            turn["reasoning_content"], self._reasoning = self._reasoning, ""

    def _mcp_call(self, item: Json, param: str) -> None:
        """One item holds the call and its result. A client may have dropped our own fields."""
        call_id = item.get("call_id") or item.get("id")
        name = item.get("function_name") or item.get("name")
        self._call(item | {"call_id": call_id, "name": name}, param)
        self._result({"call_id": call_id, "output": item.get("output") or ""}, param)

    def _result(self, item: Json, param: str) -> None:
        call_id = required(item, "call_id", str, param)
        parts = _parts(item.get("output"), f"{param}.output")
        content = _marked_text(parts)
        self.messages.append({"role": "tool", "tool_call_id": call_id, "content": content})
        self._attachments += [part for part in parts if "text" not in part]

    def _assistant_turn(self) -> Json:
        if not self.messages or self.messages[-1]["role"] != "assistant":
            self.messages.append({"role": "assistant", "content": None})
        return self.messages[-1]


def _as_function_call(item: Json, param: str) -> Json:
    kind = type_of(item)
    arguments: object
    if kind == "custom_tool_call":
        name, arguments = item.get("name"), {CUSTOM_INPUT: required(item, "input", str, param)}
    elif kind == "tool_search_call":
        name, arguments = TOOL_SEARCH, item.get("arguments") or {}
    elif kind in _BUILT_IN_CALLS:
        asked = {name: item[name] for name in ("action", "actions", "operation") if name in item}
        name, arguments = kind.removesuffix("_call"), asked
    else:
        raise _unknown_item(param)
    return item | {"name": name, "arguments": to_json(arguments).decode()}


def _as_function_result(item: Json, param: str) -> Json:
    kind, output = type_of(item), item.get("output")
    if kind == "tool_search_output":
        found = Toolset(required(item, "tools", list, param)).functions
        output = f"These tools can now be called: {', '.join(found)}." if found else "None found."
    elif kind not in _BUILT_IN_RESULTS:
        raise _unknown_item(param)
    elif isinstance(output, dict) and "image_url" in output:
        output = [output | {"type": "input_image"}]
    elif not isinstance(output, str):
        output = to_json(output or item.get("status")).decode()
    return {"call_id": item.get("call_id") or item.get("id"), "output": output}


def _parts(content: object, param: str) -> list[Json]:
    if isinstance(content, str):
        return [{"type": "text", "text": content}]
    if not isinstance(content, list):
        raise Invalid(param, f"`{param}` must be a string or a list of parts.")
    return [_part(part, f"{param}[{index}]") for index, part in enumerate(content)]


def _part(given: object, param: str) -> Json:
    part = expect(given, dict, param)
    return _content_of(part, param) | cache_point(part)


def _content_of(part: Json, param: str) -> Json:
    kind = required(part, "type", str, param)
    if kind in _TEXT_FIELDS:
        return {"type": "text", "text": required(part, _TEXT_FIELDS[kind], str, param)}
    for remote in ("file_id", "file_url"):
        if part.get(remote):
            problem = f"This model cannot read a `{remote}`. Send the content as a data URL."
            raise Invalid(f"{param}.{remote}", problem)
    if kind == "input_image":
        image = {"url": required(part, "image_url", str, param)}
        if detail := optional(part, "detail", str, param):
            image["detail"] = detail
        return {"type": "image_url", "image_url": image}
    if kind == "input_file":
        file = {"file_data": required(part, "file_data", str, param)}
        if filename := optional(part, "filename", str, param):
            file["filename"] = filename
        return {"type": "file", "file": file}
    raise _unsupported(f"{param}.type", "input_text, input_image, input_file or output_text")


def _text(parts: list[Json]) -> str:
    return "\n".join(part["text"] for part in parts if "text" in part)


def _marked_text(parts: list[Json]) -> str | list[Json]:
    """One text, unless joining the parts would move a cache point."""
    texts = [part for part in parts if "text" in part]
    return texts if any("cache_control" in part for part in texts) else _text(texts)


def _unknown_item(param: str) -> Invalid:
    problem = "This type of item needs a provider that has the Responses API."
    return Invalid(f"{param}.type", f"{problem} Check `{param}.type`, or leave the item out.")


def _unsupported(param: str, choices: str) -> Invalid:
    return Invalid(param, f"This value of `{param}` is not supported. Use {choices}.")
