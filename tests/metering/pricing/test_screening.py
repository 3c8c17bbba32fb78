"""Each field that changes a call's price is held for, left out, or refused under a budget."""

from datetime import date

import pytest

from tests.metering.pricing.samples import HELLO, call
from tollgate.base import clock
from tollgate.base.errors import ApiError
from tollgate.metering.pricing.payers import Funds
from tollgate.metering.pricing.prices import Prices
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.screening import screen
from tollgate.providers.model import Usage

USD = 10**9
OWN = {"name": "find", "input_schema": {}}
SEARCH = {"type": "web_search_20250305", "name": "web_search"}
CODE = {"type": "code_execution_20260120", "name": "code_execution"}
CLEAR, COMPACT = {"type": "clear_thinking_20251015"}, {"type": "compact_20260112"}
PRICED = {"usd_per_search": 0.01, "service_tiers": {"priority": 2, "fast": 6, "us": 1.1}}


def update(**changes):
    return {"input": [{"type": "configuration_update", **changes}]}


def screened(body, prices=(), has_budget=True, **fields):
    return screen(call(body, prices, **{"dialect": "messages", **fields}), has_budget)


@pytest.mark.parametrize(
    ("body", "param"),
    [
        ({"service_tier": "priority"}, "service_tier"),
        ({"service_tier": ["ultrafast"]}, "service_tier"),
        ({"inference_geo": "us"}, "inference_geo"),
        ({"mcp_servers": [{"url": "https://a.example"}]}, "mcp_servers"),
        ({"compaction": {}}, "compaction"),
        ({"reasoning": {"mode": "pro"}}, "reasoning.mode"),
        (update(tools={"add": [{"definition": {"type": "web_search"}}]}), "input[0]"),
        (update(reasoning={"experimental": {"persistent": {"deadline": "24h"}}}), "input[0]"),
        ({"n_predict": 0}, "n_predict"),
        ({"compound_custom": {"Models": {"answering_model": "x"}}}, "compound_custom.models"),
        ({"web_search_options": {}}, "web_search_options"),
        (
            {"tools": [OWN, CODE], "tool_choice": {"type": "tool", "name": CODE["name"]}},
            "tools[1].type",
        ),
        (
            {"tools": [{"type": "file_search"}], "tool_choice": {"type": "file_search"}},
            "tools[0].type",
        ),
        ({"tools": [{"type": "web_search"}], "tool_choice": "required"}, "tools[0].type"),
    ],
)
def test_unpriced_work_that_the_answer_depends_on_is_refused_under_a_budget(body, param):
    with pytest.raises(ApiError) as refusal:
        screened(body)

    assert (refusal.value.status, refusal.value.param) == (422, param)
    assert screened(body, has_budget=False).body == body


@pytest.mark.parametrize(
    ("body", "sent", "named"),
    [
        ({"speed": "fast"}, {}, "speed"),
        ({"fallbacks": "default"}, {}, "fallbacks"),
        ({"latency_tier": "gold"}, {}, "latency_tier"),
        ({"context_management": [{"type": "compaction"}]}, {}, "context_management"),
        (
            {"context_management": {"edits": [CLEAR, COMPACT]}},
            {"context_management": {"edits": [CLEAR]}},
            "context_management",
        ),
        ({"prompt_cache_options": {"ttl": "12h"}}, {}, "prompt_cache_options"),
        (
            {"tools": [CODE, OWN, {"type": "bash_20250124"}]},
            {"tools": [OWN, {"type": "bash_20250124"}]},
            "tools[0]",
        ),
        ({"tools": [SEARCH], "tool_choice": {"type": "auto"}}, {}, "tools[0]"),
        ({"tools": [{"type": "shell", "environment": {"type": "container_auto"}}]}, {}, "tools[0]"),
        (
            {"input": [{"type": "additional_tools", "tools": [{"type": "never_seen"}]}]},
            {"input": [{"type": "additional_tools", "tools": []}]},
            "input[0].tools[0]",
        ),
        (
            {
                "messages": [
                    *HELLO,
                    {"content": [{"type": "tool_addition", "tool": {"definition": CODE}}]},
                ]
            },
            {"messages": HELLO},
            "messages",
        ),
    ],
)
def test_an_unpriced_hint_or_tool_is_left_out_and_named(body, sent, named):
    result = screened(body)

    assert (result.body, result.adjusted) == (sent, (named,))
    with pytest.raises(ApiError, match="tollgate-strict"):
        screened(body, is_strict=True)


def test_what_is_priced_or_unknown_passes_untouched():
    body = {"speed": "fast", "inference_geo": "us", "tools": [SEARCH], "new_field": {"a": 1}}
    body |= update(tools={"replace": [{"definition": {"type": "function"}}]})
    betas = ("claude-code-20250219", "context-1m-2025-08-07")

    result = screened(body, PRICED, betas=betas)

    assert result.body is body
    assert (result.betas, result.adjusted) == (betas[:1], ("anthropic-beta",))
    assert screened(body, PRICED, betas=betas, limits={"context_window": 10**6}).betas == betas


@pytest.mark.parametrize(
    ("fields", "used"),
    [
        ({"service_tier": "priority"}, Usage(100, 1_000, service_tier="fast")),
        ({"speed": "fast", "inference_geo": "us"}, Usage(100, 1_000, service_tier="fast")),
        ({"cache_control": {"ttl": "1h"}}, Usage(190, 1_000, 0, 190, cache_write_1h_tokens=190)),
        ({"modalities": ["text", "audio"]}, Usage(100, 1_000, audio_output_tokens=1_000)),
        ({"tools": [SEARCH | {"max_uses": 2}]}, Usage(90_000, 1_000, searches=2)),
    ],
)
def test_each_price_is_held_for_only_when_it_is_asked_for(fields, used):
    plain = {"messages": HELLO, "max_tokens": 1_000}
    prices = PRICED | {"audio_output_usd_per_mtok": 80}
    asking, without = (call(body, prices, dialect="messages") for body in (plain | fields, plain))

    cost = Prices.charged(asking.configs[0], used, asking.body).cost(used)

    assert Quote.of(without).cost(1_000) < cost <= Quote.of(asking).cost(1_000)


@pytest.mark.parametrize(("usd", "searches"), [(5, 5), (0.3, 1), (0.1, None)])
def test_a_search_that_is_only_offered_yields_to_a_small_budget(usd, searches):
    body = {"input": HELLO, "tools": [{"type": "web_search"}], "max_output_tokens": 4_000}
    quote = Quote.of(call(body, PRICED, dialect="responses"))

    sent = quote.body_with(quote.limit_within([Funds("budget", int(usd * USD), 0)]))

    assert (sent.get("max_tool_calls"), "tools" in sent) == (searches, bool(searches))
    assert quote.adjusted == (() if searches else ("tools[0]",))


def test_a_price_changes_on_its_day_and_a_call_across_midnight_holds_the_dearer(monkeypatch):
    change = {"starts_on": date(2031, 1, 1), "input_usd_per_mtok": 0, "output_usd_per_mtok": 30}
    asked = call({"max_tokens": 1_000}, {"input_usd_per_mtok": 0, "price_changes": [change]})

    def held_and_charged(moment):
        monkeypatch.setattr(clock, "now", lambda: clock.parse(moment))
        used = Usage(0, 1_000)
        return Quote.of(asked).cost(1_000), Prices.charged(asked.configs[0], used, {}).cost(used)

    assert held_and_charged("2030-12-31T12:00") == (15_000_000, 15_000_000)
    assert held_and_charged("2030-12-31T23:59") == (30_000_000, 15_000_000)
    assert held_and_charged("2031-01-01T00:00") == (30_000_000, 30_000_000)
