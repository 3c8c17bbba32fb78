"""Lets the scripted server stand in for a vendor of any protocol."""

import re

from tests.providers import dialects
from tests.support.provider import Reply

PROTOCOLS = tuple(dialects.MODELS)
_STREAMING_PATH = r":streamGenerateContent|/converse-stream"


def serve_as(protocol, provider, tenant, upstream=None, prices=None, **fields):
    """A model that goes by a real model's name at the provider, so that its rules apply."""
    name = upstream or dialects.MODELS[protocol]
    config = {"provider_model_id": name, **(prices or {})}
    return provider.serve(tenant, protocol=protocol, prices=config, **fields)


def asks_for_a_stream(request):
    return bool(request.json.get("stream") or re.search(_STREAMING_PATH, request.path))


def says(protocol, text="", **parts):
    """A reply for `enqueue` or `always`, streamed if asked. `parts` are those of an `Answer`."""
    answer = dialects.Answer(text, **parts)

    def reply(request):
        if asks_for_a_stream(request):
            events = dialects.events(protocol, answer)
            return Reply(events, headers={"content-type": "text/event-stream"})
        return Reply(dialects.whole(protocol, answer))

    return reply
