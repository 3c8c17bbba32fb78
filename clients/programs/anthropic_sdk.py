"""The anthropic SDK as its README uses it. The environment gives the address and the key."""

import json
import sys

import anthropic

client = anthropic.Anthropic()
ASK = {"model": sys.argv[1], "messages": [{"role": "user", "content": "Weather in Lyon?"}]}
CREATE = ASK | {"max_tokens": 1024}


@anthropic.beta_tool
def weather(city: str) -> str:
    """Look up the weather."""
    return f"Sunny in {city}"


def text_of(message):
    return "".join(block.text for block in message.content if block.type == "text")


def create():
    message = client.messages.create(**CREATE)
    return [message.content[0].text, message.stop_reason, message.usage.input_tokens]


def stream():
    with client.messages.stream(**CREATE) as events:
        text, usage = "".join(events.text_stream), events.get_final_message().usage
    return [text, usage.input_tokens, usage.output_tokens]


def tool_loop():
    return text_of(client.beta.messages.tool_runner(tools=[weather], **CREATE).until_done())


def streamed_tool_loop():
    runner = client.beta.messages.tool_runner(tools=[weather], stream=True, **CREATE)
    return text_of(runner.until_done())


def thread():
    conversation = client.beta.messages.thread(model=ASK["model"], max_tokens=1024)
    return [text_of(conversation.send(*ASK["messages"])) for _ in range(2)]


def count():
    return client.messages.count_tokens(**ASK).input_tokens


def models():
    return [model.id for model in client.models.list()]


def refused():
    return _refusal(client)


def unknown_model():
    return _refusal(client, model="no-such-model")


def wrong_key():
    return _refusal(client.with_options(api_key="sk-eu_wrong"))


def _refusal(caller, **changes):
    try:
        caller.messages.create(**CREATE | changes)
    except anthropic.APIStatusError as error:
        return [type(error).__name__, error.body["error"]["type"]]


print(json.dumps({step: globals()[step]() for step in sys.argv[2:]}))
