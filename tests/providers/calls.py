"""Short ways to make one call through an adapter."""

import pytest

from tests.providers import dialects
from tests.providers.dialects import MODELS, NATIVE, Answer
from tests.providers.strict.mock import check, protocol_of
from tests.providers.vendor_sdks import HELLO, accumulate, assert_vendor_accepts
from tests.providers.wire import soon
from tollgate.providers import client
from tollgate.providers.adapter import adapter_for
from tollgate.providers.model import ProviderError, Target

every_protocol = pytest.mark.parametrize("protocol", MODELS)
streamed_or_not = pytest.mark.parametrize("streamed", [False, True], ids=["whole", "streamed"])


def function(name, **more):
    schema = {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]}
    return {"type": "function", "function": {"name": name, "parameters": schema, **more}}


def tool_call(call_id, name="weather", arguments='{"city": "Oslo"}'):
    return {"id": call_id, "type": "function", "function": {"name": name, "arguments": arguments}}


def open_stream(wire, protocol, **options):
    target = wire.target(protocol, MODELS[protocol])
    return client.stream_chat(target, {"messages": HELLO}, soon(), **options)


def chunks_of(stream):
    return [chunk for batch in stream for chunk in batch]


def ask(wire, protocol, answer, *, streamed=False, model=None, **body):
    """The choice that a client ends up with, and the usage."""
    target = wire.target(protocol, model or MODELS[protocol])
    body = {"messages": HELLO} | body
    if streamed:
        wire.stream(*dialects.events(protocol, answer))
        stream = client.stream_chat(target, body, soon())
        completion, usage = accumulate(chunks_of(stream)), stream.usage
    else:
        wire.reply(dialects.whole(protocol, answer))
        reply = client.chat(target, body, soon())
        completion, usage = reply.body, reply.usage
    if protocol in NATIVE:
        assert_vendor_accepts(protocol, wire.last.body)
    return completion["choices"][0], usage


def sent(wire, protocol, **body):
    """The body that the provider receives, once its own SDK's types have accepted it."""
    ask(wire, protocol, Answer("Hi"), **body)
    return wire.last.body


def fitted(vendor, model, provider_slug="acme", **body):
    """What the vendor receives from behind a proxy, which its rules take, and what was adjusted."""
    target = Target(
        protocol_of(vendor), "https://proxy.example/v1", "k", model, provider_slug, 8000
    )
    adapter = adapter_for(target)
    request = adapter.chat_request({"messages": HELLO} | body, stream=False)
    check(vendor, request.url, request.body)
    return request.body, adapter.adjustments.names


def failure_of(target, seconds=10):
    with pytest.raises(ProviderError) as raised:
        client.chat(target, {"messages": HELLO}, soon(seconds))
    return raised.value
