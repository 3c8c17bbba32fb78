"""From the Responses API's items to chat messages."""

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.reasoning import unpack_reasoning
from tollgate.providers.parameters import expect, optional, required

# Many compatible servers do not know `developer`, and all take `system` for it.
_ROLES = {"user": "user", "assistant": "assistant", "system": "system", "developer": "system"}
_TEXT_FIELDS = {"input_text": "text", "output_text": "text", "text": "text", "refusal": "refusal"}


def chat_messages(items: list[Json]) -> list[Json]:
    transcript = _Transcript()
    for index, item in enumerate(items):
        transcript.add(item, f"input[{index}]")
    transcript.show_attachments()
    return transcript.messages


class _Transcript:
    """Chat has one message for an assistant's turn, where Responses has an item for each part."""

    def __init__(self) -> None:
        self.messages: list[Json] = []
        self._reasoning = ""
        self._calling_turn: Json | None = None
        self._attachments: list[Json] = []

    def add(self, item: Json, param: str) -> None:
        kind = item.get("type") or "message"
        if kind != "function_call_output":
            self.show_attachments()
        match kind:
            case "message":
                self._message(item, param)
            case "function_call":
                self._call(item, param)
            case "mcp_call":
                self._mcp_call(item, param)
            case "function_call_output":
                self._result(item, param)
            case "reasoning":
                self._reasoning += unpack_reasoning(item.get("encrypted_content"))
            case _:
                kinds = "message, function_call, function_call_output, mcp_call or reasoning"
                raise _unsupported(f"{param}.type", kinds)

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
            only_text = len(parts) == 1 and "text" in parts[0]
            self.messages.append({"role": role, "content": _text(parts) if only_text else parts})
        elif not all("text" in part for part in parts):
            raise Invalid(f"{param}.content", "Only a user's message can hold images or files.")
        elif role == "assistant":
            turn = self._assistant_turn()
            turn["content"] = "\n\n".join(filter(None, (turn["content"], _text(parts))))
        else:
            self.messages.append({"role": role, "content": _text(parts)})

    def _call(self, item: Json, param: str) -> None:
        function = {name: required(item, name, str, param) for name in ("name", "arguments")}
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
        self.messages.append({"role": "tool", "tool_call_id": call_id, "content": _text(parts)})
        self._attachments += [part for part in parts if "text" not in part]

    def _assistant_turn(self) -> Json:
        if not self.messages or self.messages[-1]["role"] != "assistant":
            self.messages.append({"role": "assistant", "content": None})
        return self.messages[-1]


def _parts(content: object, param: str) -> list[Json]:
    if isinstance(content, str):
        return [{"type": "text", "text": content}]
    if not isinstance(content, list):
        raise Invalid(param, f"`{param}` must be a string or a list of parts.")
    return [_part(part, f"{param}[{index}]") for index, part in enumerate(content)]


def _part(given: object, param: str) -> Json:
    part = expect(given, dict, param)
    kind = required(part, "type", str, param)
    if kind in _TEXT_FIELDS:
        return {"type": "text", "text": required(part, _TEXT_FIELDS[kind], str, param)}
    for remote in ("file_id", "file_url"):
        if part.get(remote):
            raise Invalid(
                f"{param}.{remote}", f"`{remote}` is not supported. Send the content as a data URL."
            )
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


def _unsupported(param: str, choices: str) -> Invalid:
    return Invalid(param, f"This value of `{param}` is not supported. Use {choices}.")
