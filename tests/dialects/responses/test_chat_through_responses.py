"""Chat calls that a model takes only on the Responses API."""

import json

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.responses import vendor
from tests.dialects.responses.vendor import answers, call, message, reasoning
from tests.inference.support import refusal
from tests.providers.reference import assert_openai_schema
from tests.support.callers import created
from tests.support.provider import chat

CITY = {"type": "object", "properties": {"city": {"type": "string"}}}
WEATHER = {"type": "function", "function": {"name": "weather", "parameters": CITY}}
IMAGE = "data:image/png;base64,AAAA"


@pytest.fixture
def newest(provider, tenant):
    return vendor.serve_natively(provider, tenant, "gpt-6-astra")


def completion(tenant, model, messages, stream):
    fields = {"model": model.slug, "messages": messages, "tools": [WEATHER]}
    if not stream:
        return tenant.openai.chat.completions.create(**fields)
    options = {"include_usage": True}
    with tenant.openai.chat.completions.stream(
        **fields | {"tools": []}, extra_body={"tools": [WEATHER]}, stream_options=options
    ) as chunks:
        return chunks.get_final_completion()


def test_a_tool_loop_keeps_its_reasoning_in_order(tenant, provider, newest, stream):
    turn = [reasoning(), message("Looking."), reasoning(), call("weather", {"city": "Oslo"})]
    provider.enqueue(answers(*turn))
    messages = [{"role": "user", "content": "Weather?"}]

    first = completion(tenant, newest, messages, stream)
    (choice,) = first.choices
    (asked,) = choice.message.tool_calls
    # As a client does that keeps only the fields it knows.
    function = {"name": asked.function.name, "arguments": asked.function.arguments}
    kept = {"id": asked.id, "type": "function", "function": function}
    messages.append({"role": "assistant", "content": choice.message.content, "tool_calls": [kept]})
    messages.append({"role": "tool", "tool_call_id": asked.id, "content": "Sun"})
    second = completion(tenant, newest, messages, stream)

    assert (choice.finish_reason, json.loads(function["arguments"])) == (
        "tool_calls",
        {"city": "Oslo"},
    )
    assert (second.choices[0].message.content, second.usage.total_tokens) == ("Hello.", 15)
    _, before, text, between, called, result = provider.requests[1].json["input"]
    assert (before, text["content"], between) == (turn[0], "Looking.", turn[2])
    assert called["call_id"] == result["call_id"] == turn[3]["call_id"]


def test_settings_and_content_are_translated(tenant, provider, newest):
    content = [{"type": "text", "text": "See"}, {"type": "image_url", "image_url": {"url": IMAGE}}]
    shape = {"name": "a", "schema": {"type": "object"}}
    reply = tenant.chat(
        newest,
        content,
        tools=[WEATHER],
        tool_choice={"type": "function", "function": {"name": "weather"}},
        response_format={"type": "json_schema", "json_schema": shape},
        reasoning_effort="high",
        max_tokens=100,
        seed=7,
        presence_penalty=0,
    )
    assert_openai_schema("CreateChatCompletionResponse", created(reply))
    assert adjusted(reply) == {"seed"}
    sent = provider.requests[0].json
    assert sent["tools"] == [{"type": "function", **WEATHER["function"], "strict": False}]
    assert sent["tool_choice"] == {"type": "function", "name": "weather"}
    assert sent["text"] == {"format": {"type": "json_schema", **shape}}
    assert (sent["reasoning"], sent["max_output_tokens"], sent["store"]) == (
        {"effort": "high"},
        100,
        False,
    )
    assert sent["input"][0]["content"][1] == {
        "type": "input_image",
        "image_url": IMAGE,
        "detail": "auto",
    }
    assert refusal(tenant.chat(newest, tools=[WEATHER], n=2)) == (422, "validation_error", "n")


def test_only_what_needs_the_responses_api_goes_there(tenant, provider, newest):
    provider.enqueue(chat())
    created(tenant.chat(newest))
    only_there = vendor.serve_natively(provider, tenant, "gpt-5-pro")
    cut = {"status": "incomplete", "incomplete_details": {"reason": "max_output_tokens"}}
    provider.enqueue(answers(message("Half"), **cut))
    assert (
        created(tenant.chat(only_there, tools=[WEATHER]))["choices"][0]["finish_reason"] == "length"
    )
    assert [sent.path for sent in provider.requests] == ["/v1/chat/completions", "/v1/responses"]


def test_reasoning_does_not_go_to_an_account_that_cannot_read_it(tenant, provider, newest):
    provider.enqueue(answers(reasoning("theirs"), call("weather", {})))
    turn = created(tenant.chat(newest, tools=[WEATHER]))["choices"][0]["message"]
    turn["reasoning_details"][0]["account"] = "another"
    result = {"role": "tool", "tool_call_id": turn["tool_calls"][0]["id"], "content": "Sun"}
    messages = [{"role": "user", "content": "Hi"}, turn, result]
    created(tenant.chat(newest, messages=messages, tools=[WEATHER]))
    assert b"theirs" not in provider.requests[1].body
