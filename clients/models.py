"""Two of the catalog's models, at its prices, on mocks that refuse what their vendors refuse.

A mock answers from the request alone, since clients make calls of their own, such as for a title.
"""

import json
from functools import cache

from tests.dialects.responses import vendor
from tests.providers.dialects import SIGNATURE
from tests.providers.strict.claude import bound_signature
from tests.providers.strict.mock import strictly
from tests.support.provider import Reply
from tests.support.vendors import says, serve_as
from tollgate.base import clock
from tollgate_cli.catalog_sources import known_models

# Neither takes a temperature. One takes tools only through the Responses API, and the other
# refuses its own thinking once anything before it has changed.
GPT, CLAUDE = "gpt-6.3-astra", "claude-sonnet-5-5"
HELLO, DONE = "Hello.", "It is sunny."
# What a client's user asks, and what its tool finds.
QUESTION, FINDING = b"Weather in Lyon?", b"Sunny in Lyon"
WEATHER = ("weather", {"city": "Lyon"})


class Mock:
    def __init__(self, slug, provider, tenant, call):
        self.slug, self.requests, self._call = slug, provider.requests, call
        known = _catalog()[slug]
        name, config = next(iter(known.configs.items()))
        self._model = serve_as(name, provider, tenant, slug, config, **known.fields())
        if name == "openai":
            vendor.give_responses_api(tenant, self._model.provider_id)
        provider.always(strictly(name, self._as_gpt if name == "openai" else self._as_claude))

    def withdraw(self, stack):
        """The catalog is shared, so a model has to give up its well-known slug after a test."""
        assert stack.admin.delete(f"/v1/admin/models/{self._model.id}").is_success

    def with_findings(self):
        return [request for request in self.requests if FINDING in request.body]

    def _turn(self, request):
        """The text and the tool calls of the answer."""
        if FINDING in request.body:
            return DONE, []
        is_asked = QUESTION in request.body and request.json.get("tools")
        return ("", [self._call]) if is_asked else (HELLO, [])

    def _as_gpt(self, request):
        text, calls = self._turn(request)
        if not request.path.endswith("/responses"):
            return says("openai", text, calls=calls)
        said = [vendor.call(*call, status="completed") for call in calls] or [vendor.message(text)]
        return vendor.answers(vendor.reasoning(), *said)

    def _as_claude(self, request):
        text, calls = self._turn(request)
        reply = says("anthropic", text, calls=calls, thought="Look it up." if calls else "")(
            request
        )
        parts = reply.body if isinstance(reply.body, list) else [json.dumps(reply.body).encode()]
        signature = bound_signature(request.json).encode()
        signed = [part.replace(SIGNATURE.encode(), signature) for part in parts]
        return Reply(signed, headers=reply.headers)


@cache
def _catalog():
    return {model.slug: model for model in known_models(clock.now().date())}
