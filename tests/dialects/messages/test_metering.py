"""Scopes, limits, holds, failover and the log apply as for chat, passed through or translated."""

from decimal import Decimal

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.messages.steps import (
    THINKING,
    ask,
    claude_events,
    count,
    counted,
    events_of,
    failure,
    message_of,
)
from tests.inference.support import HELLO, add_fallback, log_rows, streamed
from tests.metering.billing.books import user_with_budget
from tests.providers import dialects
from tests.support.callers import created
from tests.support.provider import CUT, Gate, Reply, error
from tests.support.vendors import says, serve_as
from tollgate.inference import counting

both_ways = pytest.mark.parametrize("protocol", ["anthropic", "openai"])
# 20 tokens in at $1 and 10 out at $2 a million.
COST = Decimal("0.00004")


def used(user):
    user.stack.settle()
    return Decimal(str(created(user.http.get("/v1/me/budget"))["used_usd"]))


@both_ways
def test_a_call_is_charged_and_logged(tenant, provider, protocol, stream):
    model, user = serve_as(protocol, provider, tenant), user_with_budget(tenant, 1)
    provider.always(says(protocol, "Hello."))
    reply = ask(user, model, stream=stream)
    assert reply.headers["tollgate-provider"] == model.provider_slug
    assert reply.headers["request-id"] == reply.headers["x-request-id"]
    assert model.slug in reply.text and used(user) == COST
    (row,) = log_rows(tenant)
    assert (row["request_type"], row["end_user_id"]) == ("message", user.id)
    assert (row["prompt_tokens"], row["completion_tokens"]) == (20, 10)


@pytest.mark.parametrize("call", [ask, count])
def test_only_who_may_use_the_model_gets_through(stack, tenant, other_tenant, provider, call):
    model = serve_as("anthropic", provider, tenant)
    narrow, public = tenant.new_key(scopes=["models:use:another"]), tenant.new_key(type="public")
    assert failure(call(other_tenant, model)) == (404, "not_found_error", "model_not_found")
    assert failure(call(narrow, model)) == (403, "permission_error", "scope_denied")
    assert failure(call(public, model)) == (403, "permission_error", "wrong_key_type")
    assert failure(call(tenant.new_end_user(models=["another"]), model))[0] == 403
    assert not provider.requests


@both_ways
def test_rate_limits_count_requests_and_tokens(tenant, provider, protocol):
    model, user = serve_as(protocol, provider, tenant), tenant.new_end_user()
    provider.always(says(protocol, "Hello."))
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 1, "tpm_limit": 500}))
    assert failure(ask(user, model, system="word " * 1000))[0] == 429
    assert ask(user, model).status_code == 200
    reply = ask(user, model, stream=True)
    assert failure(reply) == (429, "rate_limit_error", "rate_limited")
    assert int(reply.headers["retry-after"]) > 0 and len(provider.requests) == 1


@both_ways
def test_the_limit_is_fitted_to_the_budget_as_far_as_4096(tenant, provider, protocol):
    model = serve_as(protocol, provider, tenant)
    provider.always(says(protocol, "Hello."))
    thinking = {"type": "enabled", "budget_tokens": 31999}
    reply = ask(user_with_budget(tenant, 0.012), model, max_tokens=32000, thinking=thinking)
    assert reply.is_success, reply.text
    sent = provider.requests[-1].json
    limit = sent.get("max_tokens") or sent["max_completion_tokens"]
    assert 4096 <= limit == int(reply.headers["tollgate-max-output-tokens"]) < 6000
    assert sent.get("thinking", {}).get("budget_tokens", 0) < limit

    refused = ask(user_with_budget(tenant, 0.008), model, max_tokens=32000, stream=True)
    assert failure(refused) == (402, "billing_error", "budget_exhausted")


def test_a_call_in_flight_holds_its_worst_case(tenant, provider):
    model, user, gate = serve_as("anthropic", provider, tenant), user_with_budget(tenant, 1), Gate()
    events = claude_events()
    provider.enqueue(streamed(*events[:4], gate, *events[4:]))
    body = {"model": model.slug, "messages": [{"role": "user", "content": "Hi"}], **THINKING}
    with user.http.stream("POST", "/v1/messages", json=body | {"stream": True}) as reply:
        assert created(tenant.http.get(f"{user.path}/budget"))["held_usd"] > 2000 * 2e-6
        gate.release()
        reply.read()
    assert used(user) == COST
    assert created(tenant.http.get(f"{user.path}/budget"))["held_usd"] == 0


@pytest.mark.parametrize(("first", "second"), [("anthropic", "gemini"), ("openai", "anthropic")])
def test_failover_crosses_protocols(tenant, provider, new_provider, first, second, stream):
    model, spare = serve_as(first, provider, tenant), new_provider()
    fallback = add_fallback(tenant, model, spare, second)
    provider.always(error(529))
    spare.always(says(second, "Hi"))
    reply = ask(tenant, model, stream=stream)
    assert reply.headers["tollgate-provider"] == fallback["slug"]
    assert ("message_stop" if stream else "end_turn") in reply.text
    assert Decimal(log_rows(tenant)[0]["estimated_cost_usd"]) == COST * 10


def test_a_message_that_is_opened_and_then_fails_is_answered_by_the_next(
    tenant, provider, new_provider
):
    model, spare = serve_as("anthropic", provider, tenant), new_provider()
    add_fallback(tenant, model, spare)
    provider.always(streamed(*claude_events()[:2], dialects.overload_event("anthropic")))
    spare.always(says("openai", "Hi"))
    assert message_of(ask(tenant, model, stream=True))["content"][0]["text"] == "Hi"


@pytest.mark.parametrize(
    ("breakage", "kind"),
    [
        (CUT, "api_error"),
        (claude_events()[0], "api_error"),
        (claude_events()[-1], "api_error"),
        (dialects.overload_event("anthropic"), "overloaded_error"),
    ],
    ids=["cut", "second start", "early stop", "overloaded"],
)
def test_a_broken_stream_ends_in_an_error_and_is_charged(tenant, provider, breakage, kind):
    model, user = serve_as("anthropic", provider, tenant), user_with_budget(tenant, 1)
    provider.enqueue(streamed(b"".join(claude_events("word" * 100)[:5]), breakage))
    *_, before, last = events_of(ask(user, model, stream=True))
    assert (before["type"], last["error"]["type"]) == ("content_block_delta", kind)
    assert used(user) == Decimal("0.00022")  # The 20 reported in, and 400 bytes out.


def test_a_reply_without_usage_is_estimated(tenant, provider):
    model = serve_as("anthropic", provider, tenant)
    provider.enqueue(
        Reply(dialects.whole("anthropic", dialects.Answer("word" * 50)) | {"usage": {}})
    )
    assert ask(tenant, model).is_success
    (row,) = log_rows(tenant)
    assert (row["token_count_method"], row["completion_tokens"]) == ("estimated", 50)


@both_ways
def test_a_providers_key_and_account_stay_out_of_errors(tenant, provider, protocol):
    model = serve_as(protocol, provider, tenant)
    provider.enqueue(
        error(400, f"Bad value near {model.api_key}"),
        error(401),
        error(400, "Your credit balance is too low to access the Anthropic API."),
    )
    assert model.api_key not in ask(tenant, model).text
    assert failure(ask(tenant, model)) == (502, "api_error", "provider_key_rejected")
    reply = ask(tenant, model)
    assert failure(reply) == (502, "api_error", "provider_error") and "credit" not in reply.text


def test_counting_is_free_and_rate_limited(tenant, provider):
    model, user = serve_as("anthropic", provider, tenant), user_with_budget(tenant, 0.000001)
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 2}))
    provider.enqueue(counted(7), error(404))
    assert count(user, model).json() == {"input_tokens": 7}
    # A compatible server without the route.
    assert 200 < count(user, model, system="word " * 200).json()["input_tokens"] < 400
    assert failure(count(user, model)) == (429, "rate_limit_error", "rate_limited")
    assert used(user) == 0 and not log_rows(tenant)


def test_a_hint_is_adjusted_unless_the_caller_is_strict(tenant, provider):
    model = serve_as("anthropic", provider, tenant, "claude-opus-4-7")
    provider.always(says("anthropic", "Hello."))
    assert adjusted(ask(tenant, model, temperature=0)) == {"temperature"}
    assert "temperature" not in provider.requests[0].json
    strict = ask(tenant, model, {"tollgate-strict": "true"}, temperature=0)
    assert failure(strict) == (422, "invalid_request_error", "validation_error")


def test_a_call_that_only_fills_the_cache_is_still_bounded(tenant, provider):
    model = serve_as("anthropic", provider, tenant)
    provider.always(says("anthropic", "H"))
    assert adjusted(ask(tenant, model, max_tokens=0)) == {"max_tokens"}
    assert provider.requests[0].json["max_tokens"] == 1


@pytest.mark.parametrize("limit", [100.0, "100"])
def test_a_whole_limit_is_read_however_it_is_written(tenant, provider, model, limit):
    assert ask(tenant, model, max_tokens=limit).is_success
    assert b'"max_tokens":100,' in provider.requests[0].body.replace(b"}", b",")


def test_an_agent_answers_too(tenant, provider, model, stream):
    tenant.new_agent(model, slug="a", system_prompt="Be kind.")
    message = message_of(ask(tenant, "agent:a", stream=stream))
    assert message["content"] == [{"type": "text", "text": "Hello from the provider."}]
    assert message["usage"]["output_tokens"] == 5 and b"Be kind." in provider.requests[0].body
    assert failure(ask(tenant.new_key(scopes=["models:use"]), "agent:a"))[0] == 403


def test_counting_has_a_limit_of_its_own(tenant, model, monkeypatch):
    monkeypatch.setattr(counting, "COUNTS_A_MINUTE", 1)
    body = {"model": model.slug, "messages": HELLO}
    replies = [tenant.http.post("/v1/messages/count_tokens", json=body) for _ in range(2)]
    assert [reply.status_code for reply in replies] == [200, 429]
    created(tenant.chat(model))
