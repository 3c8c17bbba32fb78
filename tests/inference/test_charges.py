"""Whatever a provider reports as used is charged, and nothing else."""

from decimal import Decimal

import pytest

from tests.inference.support import (
    USUAL_COST,
    add_fallback,
    data_of,
    log_rows,
    refusal,
)
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tests.support.provider import Reply, chat, error
from tollgate_cli.local.demo_provider import embeddings, usage


def costs(tenant):
    """Oldest first."""
    return [Decimal(row["estimated_cost_usd"]) for row in reversed(log_rows(tenant))]


def assert_nothing_is_held(tenant):
    assert created(tenant.http.get(f"{tenant.path}/wallet"))["held"] == 0


def test_a_failed_reply_with_usage_is_charged(tenant, provider, model):
    provider.enqueue(chat("Half", finish_reason="error"))
    reply = tenant.chat(model)
    assert refusal(reply)[:2] == (502, "provider_error")
    assert Decimal(reply.headers["tollgate-cost-usd"]) == USUAL_COST
    (row,) = log_rows(tenant)
    assert (row["status"], row["token_count_method"]) == ("error", "reported")
    assert costs(tenant) == [USUAL_COST]
    assert_nothing_is_held(tenant)


def test_a_malformed_function_call_is_charged(tenant, provider):
    model = provider.serve(tenant, protocol="gemini")
    counts = {"promptTokenCount": 1000, "thoughtsTokenCount": 5000, "totalTokenCount": 6000}
    candidate = {"finishReason": "MALFORMED_FUNCTION_CALL"}
    provider.enqueue(Reply({"candidates": [candidate], "usageMetadata": counts}))
    tenant.chat(model)
    assert costs(tenant) == [Decimal("0.011")]


def test_an_earlier_attempt_is_charged_at_its_own_providers_prices(
    tenant, provider, model, new_provider
):
    add_fallback(tenant, model, new_provider())
    provider.enqueue(chat("Half", finish_reason="error"))
    answer = created(tenant.chat(model))
    assert costs(tenant) == [USUAL_COST, USUAL_COST * 10]
    assert (answer["usage"]["total_tokens"], answer["usage"]["cost"]) == (
        15,
        float(USUAL_COST * 11),
    )
    assert_nothing_is_held(tenant)


def test_attempts_together_never_pass_a_cap(tenant, provider, model, new_provider):
    spare, user = new_provider(), user_with_budget(tenant, 0.003)
    add_fallback(tenant, model, spare, input_usd_per_mtok=1, output_usd_per_mtok=2)
    provider.enqueue(chat("Half", finish_reason="error", usage=usage(10, 1000)))
    assert refusal(user.chat(model, max_tokens=1000))[:2] == (402, "budget_exhausted")
    assert (costs(tenant), spare.requests) == ([Decimal("0.00201")], [])
    assert_nothing_is_held(tenant)


def test_the_served_parts_of_a_split_call_are_charged(tenant, provider):
    titan = {"provider_model_id": "amazon.titan-embed-text-v2:0"}
    model = provider.serve(tenant, protocol="bedrock", kind="embedding", prices=titan)
    provider.enqueue(*[Reply({"embedding": [1.0], "inputTextTokenCount": 7})] * 20, error(400))
    reply = tenant.http.post("/v1/embeddings", json={"model": model.slug, "input": ["Hi"] * 21})
    assert refusal(reply)[:2] == (400, "invalid_request")
    assert costs(tenant) == [Decimal("0.00014")]


def test_a_stray_field_changes_no_estimate(tenant, provider):
    model = provider.serve(tenant, kind="embedding")
    provider.always(lambda request: Reply(embeddings(request.json) | {"usage": None}))
    body = {"model": model.slug, "input": "word " * 2000}
    for stray in ({}, {"messages": None}):
        created(tenant.http.post("/v1/embeddings", json=body | stray))
    first, second = costs(tenant)
    assert first == second > Decimal("0.002")


@pytest.mark.parametrize("stream", [False, True])
def test_zero_usage_is_free_only_without_output(tenant, provider, model, stream):
    provider.enqueue(chat("", usage=usage(0, 0)), chat("Some words.", usage=usage(0, 0)))
    for _ in range(2):
        assert tenant.chat(model, stream=stream).status_code == 200
    free, estimated = costs(tenant)
    assert free == 0 < estimated


def test_every_choice_counts_against_a_token_limit(tenant, model):
    user = tenant.new_end_user()
    created(tenant.http.put(f"{user.path}/rate-limits", json={"tpm_limit": 200}))
    assert refusal(user.chat(model, max_tokens=100, n=128))[:2] == (429, "rate_limited")
    created(user.chat(model, max_tokens=100))


def test_a_translated_backup_gets_the_limit_that_was_paid_for(tenant, provider, new_provider):
    model = provider.serve(tenant, protocol="anthropic", max_output_tokens=64000)
    spare, user = new_provider(), user_with_budget(tenant, 0.2)
    add_fallback(tenant, model, spare)
    provider.always(error(529))
    messages = [{"role": "user", "content": "Hi"}]
    body = {"model": model.slug, "messages": messages, "max_tokens": 64000, "stream": True}
    reply = user.http.post("/v1/messages", json=body)
    assert data_of(reply)[-1]["type"] == "message_stop"
    limit, translated = int(reply.headers["tollgate-max-output-tokens"]), spare.requests[0].json
    assert provider.requests[0].json["max_tokens"] == limit <= 10_000
    assert (translated.get("max_tokens") or translated["max_completion_tokens"]) == limit


def test_a_long_prompt_is_charged_at_the_long_context_prices(tenant, provider):
    dearer = {"input_usd_per_mtok": 100, "output_usd_per_mtok": 200}
    for threshold, factor in ((10, 1), (9, 100)):
        prices = {"long_context": {"above_input_tokens": threshold, **dearer}}
        reply = tenant.chat(provider.serve(tenant, prices=prices))
        assert Decimal(reply.headers["tollgate-cost-usd"]) == USUAL_COST * factor


def test_the_hold_covers_long_context_prices_only_where_they_could_apply(tenant, provider):
    dearer = {"above_input_tokens": 2000, "input_usd_per_mtok": 1000, "output_usd_per_mtok": 1000}
    model = provider.serve(tenant, prices={"long_context": dearer})
    user = user_with_budget(tenant, 0.05)
    created(user.chat(model, max_tokens=1000))
    assert refusal(user.chat(model, "word " * 2000, max_tokens=1000))[0] == 402
