"""A budget admits what it can pay for, and each thing is charged at its own price."""

import pytest

from tests.metering.billing.books import budget_of, logs_of, refusal, user_with_budget
from tests.metering.pricing.samples import HELLO, asking, audio_part, file_part, pdf, wav
from tests.metering.pricing.steps import LIMIT, fit_output, like_anthropic, sonnet
from tests.support.provider import Reply, error, like_openai, usage
from tollgate_cli.local import demo_provider

OPENCODE = {"content": "x" * 24_000, "max_tokens": 32_000}


def message(caller, model, **fields):
    body = {"model": model.slug, "max_tokens": 100, "messages": HELLO, **fields}
    return caller.http.post("/v1/messages", json=body)


def test_a_small_pdf_fits_a_small_budget_without_a_count(provider, tenant):
    model, user = sonnet(provider, tenant), user_with_budget(tenant, 0.10)

    reply = user.chat(model, messages=asking(file_part(pdf())), max_tokens=100)
    unseen = user.chat(model, messages=asking(file_part(pdf()[:-40])), max_tokens=100)

    assert (reply.status_code, len(provider.requests)) == (200, 1)
    assert refusal(unseen) == (402, "budget_exhausted")


def test_the_providers_count_is_asked_for_only_before_a_refusal(provider, tenant):
    model = sonnet(provider, tenant, protocol="anthropic")
    provider.always(like_anthropic(10_000))

    def ask(usd):
        provider.requests.clear()
        reply = user_with_budget(tenant, usd).chat(model, "x" * 40_000, max_tokens=100)
        return reply.status_code, ["count" in sent.path for sent in provider.requests]

    assert ask(1) == (200, [False])
    assert ask(0.04) == (200, [True, False])
    assert ask(0.03) == (402, [True])
    assert ask(0.001) == (402, [])
    provider.enqueue(error(500))
    assert ask(0.04) == (402, [True])


def test_a_limit_that_cannot_be_paid_for_is_lowered_only_with_the_setting(provider, tenant):
    model, user = sonnet(provider, tenant), user_with_budget(tenant, 0.50)

    refused = user.chat(model, **OPENCODE)
    fit_output(tenant)
    fitted = user.chat(model, **OPENCODE)
    too_poor = user_with_budget(tenant, 0.10).chat(model, **OPENCODE)

    assert refusal(refused) == refusal(too_poor) == (402, "budget_exhausted")
    assert "fit_output_to_budget" in refused.json()["error"]["message"]
    assert 4_096 < int(fitted.headers[LIMIT]) == provider.requests[0].json["max_tokens"] < 32_000


def test_messages_always_fits_and_keeps_thinking_under_the_limit(provider, tenant):
    model, user = sonnet(provider, tenant, protocol="anthropic"), user_with_budget(tenant, 0.20)
    provider.always(like_anthropic(10))

    thinking = {"type": "enabled", "budget_tokens": 31_999}
    reply = message(user, model, max_tokens=32_000, thinking=thinking)

    sent = provider.requests[-1].json
    assert sent["thinking"]["budget_tokens"] < sent["max_tokens"] == int(reply.headers[LIMIT])


def test_a_budget_too_small_for_the_least_reasoning_is_a_402(provider, tenant):
    model = sonnet(
        provider, tenant, {"provider_model_id": "claude-haiku-4-5"}, protocol="anthropic"
    )
    provider.always(like_anthropic(10))

    reply = user_with_budget(tenant, 0.01).chat(model, reasoning_effort="low")

    assert (refusal(reply), logs_of(tenant)) == ((402, "budget_exhausted"), [])
    assert user_with_budget(tenant, 0.02).chat(model, reasoning_effort="low").status_code == 200


def test_the_limit_in_the_header_does_not_give_the_wallet_away(provider, tenant):
    model, user = sonnet(provider, tenant, fund=1), tenant.new_end_user()
    limits = set()

    for top_up in (3, 5, 6):
        limits.add(user.chat(model).headers[LIMIT])
        tenant.fund(top_up)

    assert limits | {user.chat(model).headers[LIMIT]} == {"8192"}


def test_a_budget_holds_the_price_and_never_shows_the_cost(provider, tenant):
    model = sonnet(provider, tenant, {"input_usd_per_mtok": 0})
    tenant.new_plan("double", markup_percent=100, budget={"max_usd": 0.03, "period": "one_time"})
    user = tenant.new_end_user(plan="double")

    assert "up to $0.030030" in user.chat(model, max_tokens=1_001).json()["error"]["message"]
    assert user.chat(model, max_tokens=1_000).status_code == 200


@pytest.mark.parametrize(
    ("asked", "served", "usd"),
    [("flex", "flex", 0.009), ("priority", "priority", 0.036), ("priority", "default", 0.018)],
)
def test_a_tier_is_charged_as_the_reply_reports_it(provider, tenant, asked, served, usd):
    model = sonnet(provider, tenant, {"service_tiers": {"flex": 0.5, "priority": 2}})
    user = user_with_budget(tenant, 1)
    answer = demo_provider.completion("m", {"content": "Hi"}, "stop", usage(1_000, 1_000))
    provider.always(Reply(answer | {"service_tier": served}))

    assert user.chat(model, "x" * 1_000, service_tier=asked, max_tokens=1_000).status_code == 200
    assert budget_of(tenant, user)["used_usd"] == usd


def test_audio_has_its_own_prices(provider, tenant):
    prices = {"audio_input_usd_per_mtok": 40, "audio_output_usd_per_mtok": 80}
    model, user = sonnet(provider, tenant, prices), user_with_budget(tenant, 0.10)
    audio = {"audio_tokens": 100}
    used = usage(110, 110) | {"prompt_tokens_details": audio, "completion_tokens_details": audio}
    provider.always(Reply(demo_provider.completion("m", {"content": "Hi"}, "stop", used)))

    user.chat(model, messages=asking(audio_part(wav(10))), modalities=["audio"], max_tokens=200)

    assert budget_of(tenant, user)["used_usd"] == 0.01218


def test_searches_and_one_hour_cache_writes_have_their_own_prices(provider, tenant):
    prices = {
        "usd_per_search": 0.01,
        "cache_write_usd_per_mtok": 3.75,
        "cache_write_1h_usd_per_mtok": 6,
    }
    model, user = (
        sonnet(provider, tenant, prices, protocol="anthropic"),
        user_with_budget(tenant, 5),
    )
    written = {"ephemeral_5m_input_tokens": 1_000, "ephemeral_1h_input_tokens": 2_000}
    provider.always(
        like_anthropic(
            100,
            cache_creation_input_tokens=3_000,
            cache_creation=written,
            server_tool_use={"web_search_requests": 2},
        )
    )
    system = [{"type": "text", "text": "x", "cache_control": {"type": "ephemeral", "ttl": "1h"}}]
    tools = [{"type": f"{name}_20250305", "name": name} for name in ("web_search", "web_fetch")]

    reply = message(user, model, system=system, tools=tools)

    assert reply.headers["tollgate-adjusted"] == "tools[1]"
    assert provider.requests[-1].json["tools"] == [tools[0] | {"max_uses": 5}]
    assert budget_of(tenant, user)["used_usd"] == 0.0362


def test_a_stray_field_does_not_make_an_embedding_cheap(provider, tenant):
    model = provider.serve(tenant, kind="embedding")
    provider.always(lambda request: Reply(like_openai(request).body | {"usage": None}))
    body = {"model": model.slug, "input": "x" * 40_000}

    replies = [
        tenant.http.post("/v1/embeddings", json=each) for each in (body, body | {"messages": None})
    ]

    assert [reply.headers["tollgate-cost-usd"] for reply in replies] == ["0.010000"] * 2


def test_every_choice_counts_against_a_token_limit(tenant, model):
    user = tenant.new_end_user()
    assert tenant.http.put(f"{user.path}/rate-limits", json={"tpm_limit": 200}).is_success

    assert refusal(user.chat(model, max_tokens=100, n=128)) == (429, "rate_limited")
    assert user.chat(model, max_tokens=100).status_code == 200
