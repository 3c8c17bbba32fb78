"""From chat messages, already fitted to the model, to the Responses API's input items."""

from collections.abc import Iterator

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.cache_points import lifetime_at
from tollgate.providers.openai_responses.reply import CALLS, FORMAT
from tollgate.providers.parameters import expect, optional, required
from tollgate.providers.signatures import details_in_message

_CACHE_POINT = {"prompt_cache_breakpoint": {"mode": "explicit"}}


def input_items(messages: list[object], account: str) -> list[Json]:
    items: list[Json] = []
    call_types: dict[str, str] = {}
    for index, given in enumerate(messages):
        param = f"messages[{index}]"
        message = expect(given, dict, param)
        role = required(message, "role", str, param)
        if role == "assistant":
            turn = list(_assistant_turn(message, param, account))
            call_types |= {item["call_id"]: item["type"] for item in turn if "call_id" in item}
            items += turn
        elif role == "tool":
            call_id = required(message, "tool_call_id", str, param)
            kind = f"{call_types.get(call_id, 'function_call')}_output"
            items.append({"type": kind, "call_id": call_id, "output": _content(message, param)})
        elif role in ("user", "system", "developer"):
            items.append({"role": role, "content": _content(message, param)})
        else:
            roles = "system, developer, user, assistant or tool"
            raise Invalid(f"{param}.role", f"'{param}.role' must be {roles}.")
    return items


def _assistant_turn(message: Json, param: str, account: str) -> Iterator[Json]:
    """Each piece of reasoning goes back before the item that it led to."""
    calls = [
        expect(call, dict, f"{param}.tool_calls[{index}]")
        for index, call in enumerate(optional(message, "tool_calls", list, param) or ())
    ]
    details = details_in_message(message)
    waiting = [d for d in details if d["format"] == FORMAT and d.get("account") == account]
    content = _content(message, param) or message.get("refusal")
    if isinstance(content, list):
        content = "".join(part.get("text", "") for part in content)
    if content:
        first = [d for d in waiting if not (d.get("after_text") or d.get("after_calls"))]
        waiting = [detail for detail in waiting if detail not in first]
        yield from map(_reasoning, first)
        yield {"role": "assistant", "content": content}
    for index, call in enumerate(calls):
        yield from (_reasoning(d) for d in waiting if (d.get("after_calls") or 0) == index)
        yield _call(call, f"{param}.tool_calls[{index}]")


def _reasoning(detail: Json) -> Json:
    named = {"id": detail["id"]} if detail.get("id") else {}
    encrypted = required(detail, "data", str, "reasoning_details")
    return {"type": "reasoning", **named, "summary": [], "encrypted_content": encrypted}


def _call(call: Json, param: str) -> Json:
    item_type = "custom_tool_call" if call.get("type") == "custom" else "function_call"
    kind, field = CALLS[item_type]
    called = required(call, kind, dict, param)
    return {
        "type": item_type,
        "call_id": required(call, "id", str, param),
        "name": required(called, "name", str, f"{param}.{kind}"),
        field: optional(called, field, str, f"{param}.{kind}") or "",
    }


def _content(message: Json, param: str) -> str | list[Json]:
    content, is_marked = message.get("content") or "", lifetime_at(message)
    if isinstance(content, str) and not (content and is_marked):
        return content
    given = [{"type": "text", "text": content}] if isinstance(content, str) else content
    param = f"{param}.content"
    parts = [_part(part, f"{param}[{at}]") for at, part in enumerate(expect(given, list, param))]
    return [*parts[:-1], parts[-1] | _CACHE_POINT] if is_marked else parts


def _part(given: object, param: str) -> Json:
    part = expect(given, dict, param)
    match part:
        case {"type": "text", "text": str(text)} | {"type": "refusal", "refusal": str(text)}:
            sent: Json = {"type": "input_text", "text": text}
        case {"type": "image_url", "image_url": str(url)}:
            sent = {"type": "input_image", "image_url": url, "detail": "auto"}
        case {"type": "image_url", "image_url": {"url": str(url)} as image}:
            sent = {
                "type": "input_image",
                "image_url": url,
                "detail": image.get("detail") or "auto",
            }
        case {"type": "file", "file": dict(file)}:
            sent = {name: file[name] for name in ("file_id", "file_data") if file.get(name)}
            if "file_data" in sent:
                sent["filename"] = file.get("filename") or "document.pdf"
            sent["type"] = "input_file"
        case _:
            raise Invalid(param, f"This model takes text, an image or a file as '{param}'.")
    return sent | _CACHE_POINT if lifetime_at(part) else sent
