"""/v1/responses: what the provider is sent, and what the client gets."""

import json

import openai
import pydantic
import pytest

from tests.dialects.responses.steps import checked_events
from tests.inference.support import chunk, log_rows, refusal, respond, streamed
from tests.providers.reference import assert_openai_schema
from tests.support.callers import created
from tests.support.provider import CUT, TEXT, Gate, chat, error

CITY = {"type": "object", "properties": {"city": {"type": "string"}}}
WEATHER = {"name": "weather", "description": "Today's.", "parameters": CITY}
IMAGE = "data:image/png;base64,AAAA"


def test_a_plain_response_is_one_billed_chat_call(tenant, provider, model):
    settings = {"instructions": "Be brief.", "max_output_tokens": 50, "temperature": 0.5}
    body = created(respond(tenant, model, **settings, reasoning={"effort": "low"}, thread_id="t1"))
    assert provider.requests[0].json == {
        "model": model.provider_model_id,
        "messages": [{"role": "system", "content": "Be brief."}, {"role": "user", "content": "Hi"}],
        "max_tokens": 50,
        "temperature": 0.5,
        "reasoning_effort": "low",
    }
    assert body.items() >= (settings | {"status": "completed", "model": model.slug}).items()
    assert body["output"][0]["content"][0]["text"] == TEXT
    assert (body["usage"]["input_tokens"], body["usage"]["output_tokens"]) == (10, 5)
    (row,) = log_rows(tenant)
    assert (row["request_type"], row["metadata"]["thread_id"]) == ("response", "t1")
    assert_openai_schema("Response", body)


def test_text_is_streamed_as_it_comes(tenant, provider, model):
    gate = Gate()
    provider.enqueue(chat("first", gate, " second"))
    client = tenant.openai.with_options(timeout=20)
    with client.responses.stream(model=model.slug, input="Hi") as stream:
        deltas = (event.delta for event in stream if event.type == "response.output_text.delta")
        assert next(deltas) == "first"
        gate.release()
        assert stream.get_final_response().output_text == "first second"


@pytest.mark.parametrize(
    "tool", [{"type": "function", **WEATHER}, {"type": "function", "function": WEATHER}]
)
def test_the_sdk_finishes_a_tool_conversation(tenant, provider, model, tool):
    calls = [("weather", {"city": "Oslo"}), ("weather", {"city": "Lima"})]
    provider.enqueue(chat("Looking.", tool_calls=calls))
    responses = tenant.new_end_user().openai.responses
    with responses.stream(model=model.slug, input="Weather?", extra_body={"tools": [tool]}) as one:
        first = one.get_final_response()
    _, *asked = first.output
    assert [(call.name, json.loads(call.arguments)) for call in asked] == calls
    results = [
        {"type": "function_call_output", "call_id": c.call_id, "output": "Sun"} for c in asked
    ]
    with responses.stream(model=model.slug, input=results, previous_response_id=first.id) as two:
        assert two.get_final_response().output_text == TEXT

    assert provider.requests[0].json["tools"] == [{"type": "function", "function": WEATHER}]
    question, turn, *answers = provider.requests[1].json["messages"]
    assert (question["content"], turn["content"]) == ("Weather?", "Looking.")
    assert [call["id"] for call in turn["tool_calls"]] == [a["tool_call_id"] for a in answers]
    assert len(answers) == 2


def test_reasoning_and_interleaved_calls_become_items_that_can_be_sent_back(
    tenant, provider, model
):
    def piece(index, arguments, **more):
        function = {"arguments": arguments} | ({"name": "weather"} if more else {})
        return chunk(tool_calls=[{"index": index, "function": function, **more}])

    thought = [chunk(reasoning_content="Let me "), chunk(reasoning_content="see.")]
    calls = [piece(0, '{"a"', id="c0"), piece(1, '{"b"', id="c1"), piece(0, ":1}"), piece(1, ":2}")]
    provider.enqueue(streamed(*thought, chunk(content="Hm."), *calls, chunk("tool_calls")))
    events = checked_events(respond(tenant, model, stream=True, store=False))
    output = events[-1]["response"]["output"]
    assert output[0]["summary"] == [{"type": "summary_text", "text": "Let me see."}]
    assert [item["arguments"] for item in output[2:]] == ['{"a":1}', '{"b":2}']
    assert [e["item"] for e in events if e["type"] == "response.output_item.done"] == output

    created(respond(tenant, model, input=output))
    turn = provider.requests[1].json["messages"][0]
    assert (turn["reasoning_content"], turn["content"]) == ("Let me see.", "Hm.")
    assert [call["id"] for call in turn["tool_calls"]] == ["c0", "c1"]


def test_a_tool_choice_is_sent_in_chats_form(tenant, provider, model):
    tools, named = [{"type": "function", **WEATHER}], {"type": "function", "name": "weather"}
    for choice in ("required", named):
        assert (
            created(respond(tenant, model, tools=tools, tool_choice=choice))["tool_choice"]
            == choice
        )
    sent = [request.json["tool_choice"] for request in provider.requests]
    assert sent == ["required", {"type": "function", "function": {"name": "weather"}}]


def test_structured_output_is_parsed_by_the_sdk(tenant, provider, model):
    class Place(pydantic.BaseModel):
        city: str

    provider.enqueue(chat('{"city": "Oslo"}'))
    reply = tenant.openai.responses.parse(model=model.slug, input="Where?", text_format=Place)
    assert reply.output_parsed == Place(city="Oslo")
    sent = provider.requests[0].json["response_format"]
    assert (sent["json_schema"]["name"], sent["json_schema"]["strict"]) == ("Place", True)
    created(respond(tenant, model, response_format=sent))
    assert provider.requests[1].json["response_format"] == sent


def test_images_reach_the_provider_from_users_and_from_tools(tenant, provider, model):
    parts = [{"type": "input_text", "text": "See"}, {"type": "input_image", "image_url": IMAGE}]
    call = {"type": "function_call", "call_id": "c", "name": "look", "arguments": "{}"}
    result = {"type": "function_call_output", "call_id": "c", "output": parts}
    created(respond(tenant, model, input=[{"role": "user", "content": parts}, call, result]))
    asked, _, answered, attached = provider.requests[0].json["messages"]
    image = {"type": "image_url", "image_url": {"url": IMAGE}}
    assert asked["content"] == [{"type": "text", "text": "See"}, image]
    assert (answered["content"], attached) == ("See", {"role": "user", "content": [image]})


def test_a_cut_short_or_refused_answer_says_so(tenant, provider, model):
    provider.enqueue(chat("Half", finish_reason="length"))
    provider.enqueue(streamed(chunk(refusal="No."), chunk("content_filter")))
    body = created(respond(tenant, model))
    assert (body["status"], body["output"][0]["status"]) == ("incomplete", "incomplete")
    assert body["incomplete_details"] == {"reason": "max_output_tokens"}
    last = checked_events(respond(tenant, model, stream=True))[-1]
    assert last["type"] == "response.incomplete"
    assert last["response"]["output"][0]["content"] == [{"type": "refusal", "refusal": "No."}]


def test_a_failure_is_a_status_before_the_stream_and_an_event_in_it(tenant, provider, model):
    provider.enqueue(error(500))
    assert refusal(respond(tenant, model, stream=True))[:2] == (502, "provider_error")
    provider.always(chat("Half", CUT))
    with pytest.raises(openai.APIError, match=model.provider_slug):
        list(tenant.openai.responses.create(model=model.slug, input="Hi", stream=True))
    *_, told, failed = checked_events(respond(tenant, model, stream=True))
    assert (told["code"], failed["type"]) == ("provider_error", "response.failed")
    assert respond(tenant, model, previous_response_id=failed["response"]["id"]).status_code == 404


def test_what_is_not_supported_is_refused_by_name(tenant, provider, model):
    by_id = [{"type": "input_image", "file_id": "file-1"}]
    for fields, param in [
        ({"input": []}, "input"),
        ({"input": 7}, "input"),
        ({"input": ["Hi"]}, "input[0]"),
        ({"input": [{"type": "web_search_call"}]}, "input[0].type"),
        ({"input": [{"type": "telepathy"}]}, "input[0].type"),
        ({"input": [{"role": "robot", "content": "Hi"}]}, "input[0].role"),
        ({"input": [{"role": "user", "content": by_id}]}, "input[0].content[0].file_id"),
        ({"tools": [{"type": "web_search"}], "tool_choice": {"type": "web_search"}}, "tool_choice"),
        ({"tools": [{"type": "web_search"}], "tool_choice": "required"}, "tool_choice"),
        ({"tools": [{"type": "mcp", "server_label": "x"}]}, "tools[0].server_url"),
        ({"tools": [{"type": "function"}]}, "tools[0].name"),
        ({"tool_choice": {"type": "function", "name": "absent"}}, "tool_choice"),
        ({"text": {"format": {"type": "yaml"}}}, "text.format.type"),
        ({"prompt": {"id": "pmpt_1"}}, "prompt"),
        ({"conversation": "conv_1"}, "conversation"),
        ({"Store": True}, "Store"),
    ]:
        assert refusal(respond(tenant, model, **fields)) == (422, "validation_error", param)
    assert not provider.requests
