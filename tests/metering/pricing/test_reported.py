"""What each vendor reports is charged at its own price, in every dialect, whole and streamed."""

from decimal import Decimal

import pytest

from tests.inference.support import chunk, refusal, streamed
from tests.metering.billing.books import logs_of, member_of, new_plan, user_with_budget
from tests.metering.pricing import routes
from tests.providers.wire import sse
from tests.support.callers import created
from tests.support.provider import Reply, error

PRICES = {
    "input_usd_per_mtok": 10,
    "output_usd_per_mtok": 20,
    "cache_read_usd_per_mtok": 1,
    "cache_write_usd_per_mtok": 12,
    "cache_write_1h_usd_per_mtok": 18,
    "audio_input_usd_per_mtok": 40,
    "usd_per_search": 0.01,
    "service_tiers": {"flex": 0.5, "priority": 2, "us": 1.1},
}
PLAIN = {"prompt_tokens": 100, "completion_tokens": 10}
OPENAI = {
    "service_tier": "flex",
    "usage": PLAIN
    | {"prompt_tokens_details": {"cached_tokens": 50, "cache_write_tokens": 20, "audio_tokens": 10}}
    | {"completion_tokens_details": {"reasoning_tokens": 4}}
    | {"server_tool_use_details": {"web_search_requests": 2}},
}
ANTHROPIC = {
    "usage": {"input_tokens": 20, "output_tokens": 10, "inference_geo": "us"}
    | {"cache_read_input_tokens": 50, "cache_creation_input_tokens": 30}
    | {"cache_creation": {"ephemeral_1h_input_tokens": 20}}
    | {"server_tool_use": {"web_search_requests": 2}}
}
GEMINI = {
    "usageMetadata": {"promptTokenCount": 100, "cachedContentTokenCount": 50}
    | {"candidatesTokenCount": 6, "thoughtsTokenCount": 4, "serviceTier": "priority"}
    | {"promptTokensDetails": [{"modality": "AUDIO", "tokenCount": 10}]}
}
BEDROCK = {
    "serviceTier": {"type": "flex"},
    "usage": {"inputTokens": 20, "outputTokens": 10}
    | {"cacheReadInputTokens": 50, "cacheWriteInputTokens": 30}
    | {"cacheDetails": [{"ttl": "1h", "inputTokens": 20}]},
}
# With the cost in millionths of a dollar.
REPORTS = {
    **dict.fromkeys(
        ("openai", "azure", "responses"), (OPENAI, (200 + 50 + 240 + 400 + 200) // 2 + 20_000)
    ),
    "anthropic": (ANTHROPIC, (200 + 50 + 120 + 360 + 200) * 11 // 10 + 20_000),
    "gemini": (GEMINI, (400 + 50 + 400 + 200) * 2),
    "bedrock": (BEDROCK, (200 + 50 + 120 + 360 + 200) // 2),
}
PLAIN_COST = 1_200


def charges(tenant, field="estimated_cost_usd"):
    """In millionths of a dollar, oldest first."""
    tenant.stack.settle()
    return [Decimal(str(row[field])) * 10**6 for row in reversed(logs_of(tenant))]


@pytest.mark.parametrize("api", routes.APIS)
def test_every_route_charges_the_report_and_the_markup(provider, tenant, api):
    model, (report, cost) = routes.serve(api, provider, tenant, PRICES), REPORTS[api]
    user = member_of(tenant, new_plan(tenant, 5, markup_percent=100))
    provider.always(routes.reporting(api, report))

    for dialect in routes.DIALECTS:
        for stream in (False, True):
            routes.ask(user, dialect, model, stream=stream)

    assert charges(tenant) == [cost] * 6
    assert charges(tenant, "price_usd") == [cost * 2] * 6


@pytest.mark.parametrize("api", ["openai", "responses"])
def test_a_tier_is_charged_under_the_name_that_has_a_price(provider, tenant, api):
    model, user = routes.serve(api, provider, tenant, PRICES), user_with_budget(tenant, 5)
    provider.always(routes.reporting(api, {"usage": PLAIN, "service_tier": "fast"}))

    routes.ask(user, "responses", model, service_tier="priority")

    assert charges(tenant) == [PLAIN_COST * 2]


@pytest.mark.parametrize(
    ("upstream", "lifetimes", "told", "write_price"),
    [
        ("anthropic/claude-opus-5", ["1h"], {}, 18),
        ("anthropic/claude-opus-5", ["1h", "5m"], {}, 12),
        ("anthropic/claude-opus-5", ["1h"], {"ephemeral_1h_input_tokens": 0}, 12),
        ("gpt-6-sol", ["1h"], {}, 12),
    ],
)
def test_writes_of_no_stated_lifetime_have_the_one_that_claude_was_asked_for(
    provider, tenant, upstream, lifetimes, told, write_price
):
    model = routes.serve("openai", provider, tenant, PRICES, upstream)
    usage = PLAIN | {"prompt_tokens_details": {"cache_write_tokens": 100}, "cache_creation": told}
    provider.always(routes.reporting("openai", {"usage": usage}))
    parts = [
        {"type": "text", "text": "Hello", "cache_control": {"type": "ephemeral", "ttl": ttl}}
        for ttl in lifetimes
    ]
    user = user_with_budget(tenant, 5)

    routes.ask(user, "chat", model, parts)
    routes.ask(user, "messages", model, parts, stream=True)

    assert charges(tenant) == [100 * write_price + 200] * 2


def test_xais_own_count_of_searches_is_charged_and_not_their_sources(provider, tenant):
    model = routes.serve("responses", provider, tenant, PRICES, "grok-4.7")
    for searches in (3, 0):
        tools = {"server_side_tool_usage_details": {"web_search_calls": searches}}
        usage = PLAIN | tools | {"num_sources_used": 40}
        provider.always(routes.reporting("responses", {"usage": usage}))
        routes.ask(tenant, "responses", model, tools=[{"type": "web_search"}])

    assert charges(tenant) == [PLAIN_COST + 30_000, PLAIN_COST]


def test_groqs_searches_are_charged_once_each(provider, tenant):
    model = routes.serve("openai", provider, tenant, PRICES, "groq/compound")
    ran = [{"index": at, "type": kind} for at, kind in enumerate(("search", "visit", "search"))]
    choice = {"message": {"content": "Hi", "executed_tools": ran}, "finish_reason": "stop"}
    begun_and_done = [chunk(executed_tools=[tool]) for tool in ran for _ in range(2)]
    provider.enqueue(
        Reply({"choices": [choice], "usage": PLAIN}),
        streamed(*begun_and_done, chunk("stop"), sse({"x_groq": {"usage": PLAIN}}, "[DONE]")),
    )

    for stream in (False, True):
        routes.ask(tenant, "chat", model, stream=stream)

    assert charges(tenant) == [PLAIN_COST + 20_000] * 2


@pytest.mark.parametrize("upstream", ["gpt-4o-search-preview", "groq/compound", "sonar"])
def test_the_fee_of_a_model_that_searches_unasked_is_held_for(provider, tenant, upstream):
    prices = {"input_usd_per_mtok": 0, "usd_per_search": 0.01}
    model = routes.serve("openai", provider, tenant, prices, upstream)

    poor, rich = (user_with_budget(tenant, usd).chat(model, max_tokens=10) for usd in (0.009, 0.06))

    assert (poor.status_code, rich.status_code) == (402, 200)


def test_compounds_inner_models_cannot_be_chosen_under_a_budget(provider, tenant):
    model = routes.serve("openai", provider, tenant, upstream="groq/compound")
    user, chosen = user_with_budget(tenant, 5), {"models": {"answering_model": "dear"}}

    refused = user.chat(model, compound_custom=chosen)

    assert refusal(refused) == (422, "validation_error", "compound_custom.models")
    assert not provider.requests
    created(user.chat(model, compound_custom={"tools": {"enabled_tools": []}, "models": None}))


def test_bedrocks_count_of_a_cohere_embedding_is_read_from_its_header(provider, tenant):
    model = routes.serve("bedrock", provider, tenant, PRICES, "cohere.embed-v4:0", kind="embedding")
    full, last = (
        Reply({"embeddings": [[1.0]] * texts}, headers={"X-Amzn-Bedrock-Input-Token-Count": count})
        for texts, count in ((96, "500"), (1, "7"))
    )
    provider.enqueue(full, last, full, error(400))
    body = {"model": model.slug, "input": ["你好"] * 97}

    statuses = [tenant.http.post("/v1/embeddings", json=body).status_code for _ in range(2)]

    assert (statuses, charges(tenant)) == ([200, 400], [5_070, 5_000])


@pytest.mark.parametrize("api", routes.APIS)
def test_zeros_beside_an_answer_are_estimated_on_every_route(provider, tenant, api):
    zeros = {
        "anthropic": {"usage": {"input_tokens": 0, "output_tokens": 0}},
        "bedrock": {"usage": {"inputTokens": 0, "outputTokens": 0}},
        "gemini": {"usageMetadata": {"promptTokenCount": 0}},
    }.get(api, {"usage": dict.fromkeys(PLAIN, 0)})
    model = routes.serve(api, provider, tenant, PRICES)
    provider.always(routes.reporting(api, zeros, "word " * 80))

    for dialect in routes.DIALECTS:
        routes.ask(tenant, dialect, model)

    assert [2_300 < cost < 3_000 for cost in charges(tenant)] == [True] * 3
