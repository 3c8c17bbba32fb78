"""The anthropic SDK at its defaults, with every protocol behind the gateway."""

import pytest

from tests.providers.dialects import INPUT_TOKENS, OUTPUT_TOKENS
from tests.support.callers import created
from tests.support.provider import error
from tests.support.vendors import PROTOCOLS, says, serve_as


def run(client, caller, slug, *steps):
    environment = {"ANTHROPIC_BASE_URL": caller.stack.base_url, "ANTHROPIC_API_KEY": caller.key}
    return client("python").program("anthropic_sdk.py", slug, *steps, **environment)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_serves_the_sdk(client, tenant, provider, protocol):
    model, user = serve_as(protocol, provider, tenant), tenant.new_end_user()
    created(tenant.http.post(f"{user.path}/budget", json={"max_usd": 1}))
    hello, done = says(protocol, "Hello."), says(protocol, "It is sunny.")
    call = says(protocol, calls=[("weather", {"city": "Lyon"})], thought="Look it up.")
    provider.enqueue(hello, hello, call, done, call, done, hello, done, error(400))
    expected = {
        "create": ["Hello.", "end_turn", INPUT_TOKENS],
        "stream": ["Hello.", INPUT_TOKENS, OUTPUT_TOKENS],
        "tool_loop": "It is sunny.",
        "streamed_tool_loop": "It is sunny.",
        "thread": ["Hello.", "It is sunny."],
        "refused": ["BadRequestError", "invalid_request_error"],
        "unknown_model": ["NotFoundError", "not_found_error"],
        "wrong_key": ["AuthenticationError", "authentication_error"],
        "models": [model.slug],
    }

    results = run(client, user, model.slug, *expected, "count")

    assert results.pop("count") > 0
    assert results == expected
    assert [b"Sunny in Lyon" in sent.body for sent in provider.requests[2:6]] == [False, True] * 2
    assert b"Hello." in provider.requests[7].body


def test_refusals_of_our_own_have_the_sdks_classes(client, tenant, provider):
    model = serve_as("anthropic", provider, tenant)
    poor, narrow = tenant.new_end_user(), tenant.new_key(scopes=["models:use:another"])
    created(tenant.http.post(f"{poor.path}/budget", json={"max_usd": 0.000001}))
    assert run(client, poor, model.slug, "refused")["refused"][1] == "billing_error"
    assert run(client, narrow, model.slug, "refused") == {
        "refused": ["PermissionDeniedError", "permission_error"]
    }


def test_the_demo_provider_completes_a_turn(client, stack, seeded):
    environment = {"ANTHROPIC_BASE_URL": stack.base_url, "ANTHROPIC_API_KEY": seeded.end_user_key}
    steps = ("create", "stream")
    results = client("python").program("anthropic_sdk.py", "demo-chat", *steps, **environment)
    assert all(results[step][0].endswith("You said: Weather in Lyon?") for step in steps)
