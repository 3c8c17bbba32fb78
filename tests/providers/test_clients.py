"""Unmodified clients hold a tool conversation through the gateway, on every protocol."""

import asyncio
import json

import openai
import pytest
from pydantic import BaseModel
from pydantic_ai import Agent
from pydantic_ai.models.openai import OpenAIChatModel
from pydantic_ai.providers.openai import OpenAIProvider

from tests.providers.dialects import MODELS, NATIVE, SIGNATURE
from tests.providers.vendor_sdks import assert_vendor_accepts
from tests.support.vendors import says

QUESTION = {"role": "user", "content": "What is the weather in Oslo and Rome?"}
FORECAST = '{"summary": "Rain everywhere"}'
CALLS = (("weather", {"city": "Oslo"}), ("weather", {"city": "Rome"}))


class Place(BaseModel):
    city: str


class Forecast(BaseModel):
    summary: str


TOOL = openai.pydantic_function_tool(Place, name="weather")


def weather(city: str) -> str:
    return f"Rain in {city}"


@pytest.fixture(params=MODELS)
def protocol(request):
    return request.param


@pytest.fixture(scope="module")
def tenant(stack):
    """One will do, since each test has a model of its own."""
    tenant = stack.new_tenant()
    tenant.fund(100)
    return tenant


@pytest.fixture
def slug(provider, tenant, protocol):
    """A model that calls `weather` twice at once, and then answers."""
    looking = says(protocol, "Looking.", calls=CALLS, thought="Two cities.")
    provider.enqueue(looking, says(protocol, FORECAST))
    return provider.serve(tenant, protocol=protocol, fund=0).slug


@pytest.fixture(scope="module")
def client(tenant):
    return tenant.new_end_user().openai


def assert_results_and_signature_went_back(provider, protocol):
    first, second = (request.json for request in provider.requests)
    history = json.dumps(second)
    assert "Rain in Oslo" in history and "Rain in Rome" in history
    if protocol in NATIVE:
        assert history.count(SIGNATURE) == 1
        assert_vendor_accepts(protocol, first)
        assert_vendor_accepts(protocol, second)


def with_results(message):
    results = [
        {
            "role": "tool",
            "tool_call_id": call.id,
            "content": weather(call.function.parsed_arguments.city),
        }
        for call in message.tool_calls
    ]
    return [QUESTION, message, *results]


def test_the_chat_stream_helper(client, provider, protocol, slug):
    def turn(messages):
        with client.chat.completions.stream(model=slug, messages=messages, tools=[TOOL]) as stream:
            return stream.get_final_completion().choices[0].message

    assert turn(with_results(turn([QUESTION]))).content == FORECAST
    assert_results_and_signature_went_back(provider, protocol)


def test_the_parse_helper(client, provider, protocol, slug):
    def turn(messages, **options):
        parse = client.chat.completions.parse
        return parse(model=slug, messages=messages, tools=[TOOL], **options).choices[0].message

    answer = turn(with_results(turn([QUESTION])), response_format=Forecast)

    assert answer.parsed == Forecast(summary="Rain everywhere")
    assert "summary" in json.dumps(provider.requests[1].json)
    assert_results_and_signature_went_back(provider, protocol)


@pytest.mark.parametrize("history", ["kept by the gateway", "sent again"])
def test_the_responses_stream_helper(client, provider, protocol, slug, history):
    def turn(items, **options):
        with client.responses.stream(model=slug, input=items, tools=[TOOL], **options) as stream:
            return stream.get_final_response()

    first = turn([QUESTION])
    results = [
        {
            "type": "function_call_output",
            "call_id": item.call_id,
            "output": weather(item.parsed_arguments.city),
        }
        for item in first.output
        if item.type == "function_call"
    ]
    if history == "sent again":
        second = turn([QUESTION, *first.output, *results])
    else:
        second = turn(results, previous_response_id=first.id)

    assert second.output_text == FORECAST
    assert_results_and_signature_went_back(provider, protocol)


def test_a_pydantic_ai_agent(client, provider, protocol, slug):
    async def run():
        async with openai.AsyncOpenAI(base_url=client.base_url, api_key=client.api_key) as gateway:
            model = OpenAIChatModel(slug, provider=OpenAIProvider(openai_client=gateway))
            async with Agent(model, tools=[weather]).run_stream_events(
                QUESTION["content"]
            ) as events:
                return [event async for event in events][-1].result

    assert asyncio.run(run()).output == FORECAST
    assert_results_and_signature_went_back(provider, protocol)
