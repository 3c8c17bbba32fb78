"""How a caller is told of adjusted hints, and forbids them."""

import pytest

from tests.inference.support import HELLO, add_fallback, refusal
from tests.support.provider import error
from tests.support.vendors import says, serve_as

CHAT = "/v1/chat/completions"
STRICT = {"tollgate-strict": "true"}


@pytest.mark.parametrize("stream", [False, True])
def test_an_adjusted_hint_is_listed_or_under_strict_refused(tenant, provider, stream):
    model = serve_as("anthropic", provider, tenant)
    provider.always(says("anthropic", "Hi"))
    assert "tollgate-adjusted" not in tenant.chat(model, stream=stream).headers
    assert tenant.chat(model, stream=stream, seed=7).headers["tollgate-adjusted"] == "seed"

    tenant.http.headers.update(STRICT)
    assert refusal(tenant.chat(model, stream=stream, seed=7)) == (422, "validation_error", "seed")
    assert len(provider.requests) == 2
    tenant.http.headers["tollgate-strict"] = "yes please"
    assert refusal(tenant.chat(model))[2] == "tollgate-strict"


@pytest.mark.parametrize(
    ("dialect", "prompt"),
    [("responses", {"input": "Hi"}), ("messages", {"messages": HELLO, "max_tokens": 50})],
)
def test_every_dialect_lists_and_refuses_alike(tenant, provider, dialect, prompt):
    model = serve_as("anthropic", provider, tenant, "claude-opus-4-7")
    provider.always(says("anthropic", "Hi"))
    path, body = f"/v1/{dialect}", {"model": model.slug, "temperature": 0.1, **prompt}
    assert tenant.http.post(path, json=body).headers["tollgate-adjusted"] == "temperature"
    assert tenant.http.post(path, json=body, headers=STRICT).status_code == 422
    assert ["temperature" in sent.json for sent in provider.requests] == [False]


def test_adjustments_are_those_of_the_provider_that_served(tenant, provider, new_provider):
    model, spare = serve_as("anthropic", provider, tenant), new_provider()
    fallback = add_fallback(tenant, model, spare)
    body = {"model": model.slug, "messages": HELLO, "seed": 7}
    strict = tenant.http.post(CHAT, json=body, headers=STRICT)
    assert (strict.headers["tollgate-provider"], provider.requests) == (fallback["slug"], [])

    provider.always(error(500))
    reply = tenant.http.post(CHAT, json=body)
    assert (reply.status_code, len(provider.requests)) == (200, 1)
    assert "tollgate-adjusted" not in reply.headers
    assert spare.requests[-1].json["seed"] == 7
