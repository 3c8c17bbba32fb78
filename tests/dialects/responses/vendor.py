"""The scripted server as OpenAI's Responses API, which refuses what OpenAI refuses."""

import json
import uuid

from openai.types.responses import Response, ResponseStreamEvent
from pydantic import TypeAdapter

from tests.inference.support import data_of, streamed
from tests.providers.wire import sse
from tests.support.callers import created
from tests.support.provider import Reply

USAGE = {"input_tokens": 10, "output_tokens": 5, "total_tokens": 15}
ENCRYPTED = "gAAAAABthought"

_EVENT = TypeAdapter(ResponseStreamEvent)
_ID_PREFIXES = {"message": "msg", "function_call": "fc", "custom_tool_call": "ctc"}
_DELTAS = {"function_call": "arguments", "custom_tool_call": "input"}


def serve_natively(provider, tenant, upstream="gpt-5.5", prices=None, **fields):
    config = {"provider_model_id": upstream, **(prices or {})}
    model = provider.serve(tenant, prices=config, **fields)
    give_responses_api(tenant, model.provider_id)
    provider.always(answers(message("Hello.")))
    return model


def give_responses_api(tenant, provider_id):
    path = f"/v1/admin/providers/{provider_id}"
    created(tenant.stack.admin.patch(path, json={"responses_api": True}))


def message(text):
    part = {"type": "output_text", "text": text, "annotations": []}
    return _item("msg", type="message", role="assistant", status="completed", content=[part])


def reasoning(encrypted=ENCRYPTED):
    return _item("rs", type="reasoning", summary=[], encrypted_content=encrypted)


def call(name, written, **fields):
    """Of a function if `written` is an object, and of a custom tool if it is a text."""
    fields |= {"call_id": f"call_{uuid.uuid4().hex[:24]}", "name": name}
    if isinstance(written, str):
        return _item("ctc", type="custom_tool_call", input=written, **fields)
    return _item("fc", type="function_call", arguments=json.dumps(written), **fields)


def _item(prefix, **fields):
    return {"id": f"{prefix}_{uuid.uuid4().hex}0123456789abcdef01", **fields}


def response(*items, **fields):
    named = {"id": "resp_at_the_provider", "object": "response", "created_at": 1, "model": "dated"}
    return named | {"status": "completed", "output": list(items), "usage": USAGE} | fields


def events(whole):
    opening = whole | {"status": "in_progress", "output": [], "usage": None, "error": None}
    told = [{"type": "response.created", "response": opening}]
    for index, item in enumerate(whole["output"]):
        told += [event | {"output_index": index} for event in _events_of(item)]
    told.append({"type": f"response.{whole['status']}", "response": whole})
    return [sse(event | {"sequence_number": number}) for number, event in enumerate(told)]


def _events_of(item):
    added, about = {"type": "response.output_item.added", "item": item}, {"item_id": item["id"]}
    if field := _DELTAS.get(item["type"]):
        yield added | {"item": item | {field: ""}}
        yield about | {"type": f"response.{item['type']}_{field}.delta", "delta": item[field]}
    elif item["type"] == "message":
        (part,), about = item["content"], about | {"content_index": 0}
        yield added | {"item": item | {"content": []}}
        yield about | {"type": "response.content_part.added", "part": part | {"text": ""}}
        yield about | {"type": "response.output_text.delta", "delta": part["text"], "logprobs": []}
    else:
        yield added
    yield {"type": "response.output_item.done", "item": item}


def answers(*items, **fields):
    def reply(request):
        if fault := _fault_in(request):
            return Reply({"error": {"type": "invalid_request_error", "message": fault}}, 400)
        whole = response(*items, **fields)
        return streamed(*events(whole)) if request.json.get("stream") else Reply(whole)

    return reply


def _fault_in(request):
    body = request.json
    if not request.path.endswith("/responses"):
        return "Function tools are not supported in /v1/chat/completions. Use /v1/responses."
    if body.get("max_output_tokens", 16) < 16:
        return "Invalid 'max_output_tokens': integer below minimum value."
    if unknown := body.keys() & {"messages", "thread_id", "response_format", "max_tokens", "seed"}:
        return f"Unknown parameter: '{min(unknown)}'."
    if "stream_options" in body and (
        not body["stream"] or "include_usage" in body["stream_options"]
    ):
        return "Unknown parameter: 'stream_options.include_usage'."
    if any(tool["type"] == "function" and "name" not in tool for tool in body.get("tools", ())):
        return "Missing required parameter: 'tools[0].name'."
    asked = {
        item["call_id"]
        for item in body["input"]
        if item.get("type", "").endswith("_call") and "call_id" in item
    }
    answered = {
        item["call_id"] for item in body["input"] if item.get("type", "").endswith("_output")
    }
    if asked != answered:
        return "No tool output found for function call."
    return next(filter(None, map(_fault_in_item, body["input"])), None)


def _fault_in_item(item):
    kind = item.get("type", "message")
    if kind == "reasoning" and not item.get("encrypted_content"):
        return "Item not found. Items are not persisted when `store` is set to false."
    if kind in ("reasoning", "compaction") and item["encrypted_content"] != ENCRYPTED:
        return "The encrypted content for this item could not be verified."
    if "id" in item and not item["id"].startswith(_ID_PREFIXES.get(kind, "")):
        return f"Invalid 'id'. Expected an ID that begins with '{_ID_PREFIXES[kind]}'."
    if len(item.get("call_id", "")) > 64:
        return "Invalid 'call_id': string too long."
    if unknown := item.keys() & {
        "is_parallel",
        "function_name",
        "cache_control",
        "parsed_arguments",
    }:
        return f"Unknown parameter: '{min(unknown)}'."
    if kind == "message" and isinstance(item["content"], list):
        wrong = "input_text" if item["role"] == "assistant" else "output_text"
        if any(part["type"] in ("text", wrong) for part in item["content"]):
            return "Invalid value for the type of a content part."
    return None


def outcome(reply):
    """The response of a plain or a streamed reply, checked against the SDK's types."""
    if "event-stream" not in reply.headers["content-type"]:
        Response.model_validate(created(reply))
        return reply.json()
    told = data_of(reply)
    for event in told:
        _EVENT.validate_python(event)
    assert len({event["response"]["id"] for event in told if "response" in event}) == 1
    return told[-1]["response"]
