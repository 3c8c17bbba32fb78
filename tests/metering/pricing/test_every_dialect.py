"""The cap stays out of the way, and failed work is charged, in every dialect and protocol."""

import anthropic
import openai
import pytest

from tests.metering.billing.books import budget_of, logs_of, member_of, new_plan, user_with_budget
from tests.metering.pricing import routes
from tests.metering.pricing.steps import fit_output, side_by_side, until_waiting
from tests.providers import dialects
from tests.support.provider import Gate, Reply

REFUSED = (openai.APIError, anthropic.APIError)


def test_calls_of_all_dialects_wait_in_one_line_under_a_markup(provider, tenant):
    opus = {"input_usd_per_mtok": 5, "output_usd_per_mtok": 25}
    model = routes.serve("openai", provider, tenant, opus, "served-here")
    user = member_of(tenant, new_plan(tenant, 5, markup_percent=20))

    with side_by_side(provider) as (start, gate):
        started = [
            start(routes.ask, user, dialect, model, "x" * 40_000, stream=stream, limit=64_000)
            for dialect in routes.DIALECTS
            for stream in (False, True)
        ]
        gate.wait_until_reached(2)
        until_waiting(tenant, 4)

    assert all(each.result() for each in started)
    assert {sent.json["max_tokens"] for sent in provider.requests} == {64_000}


@pytest.mark.parametrize("api", routes.APIS)
def test_responses_without_a_limit_leave_room_for_each_other(provider, tenant, api):
    model, user = routes.serve(api, provider, tenant), user_with_budget(tenant, 1)
    gate, answer = Gate(), routes.reporting(api)

    with side_by_side(provider) as (start, _):
        provider.always(lambda _: gate.pass_through() or answer)
        started = [start(routes.ask, user, "responses", model, limit=None) for _ in range(6)]
        gate.wait_until_reached(6)
        gate.release()

    assert all(each.result() for each in started)


@pytest.mark.parametrize("api", routes.APIS)
def test_a_coding_agents_limit_is_fitted_on_every_route(provider, tenant, api):
    model, user = routes.serve(api, provider, tenant), user_with_budget(tenant, 0.50)
    fit_output(tenant)

    for dialect in routes.DIALECTS:
        assert routes.ask(user, dialect, model, "x" * 24_000, stream=True, limit=32_000)
        assert b"32000" not in provider.requests[-1].body


@pytest.mark.parametrize("api", ["anthropic", "bedrock"])
@pytest.mark.parametrize(
    ("dialect", "fields"),
    [
        ("chat", {"limit": None, "reasoning_effort": "low"}),
        ("responses", {"limit": None, "reasoning": {"effort": "low"}}),
        ("messages", {"limit": 2_000, "thinking": {"type": "enabled", "budget_tokens": 1_024}}),
    ],
)
def test_too_little_for_the_least_reasoning_is_a_402(provider, tenant, api, dialect, fields):
    model = routes.serve(api, provider, tenant)

    with pytest.raises(REFUSED) as raised:
        routes.ask(user_with_budget(tenant, 0.01), dialect, model, **fields)

    assert (raised.value.status_code, logs_of(tenant)) == (402, [])


FAILURES = {
    "openai": {"choices": [{"message": {"content": "Half"}, "finish_reason": "error"}]},
    "azure": {"choices": []},
    "anthropic": {"content": None},
    "gemini": {"candidates": [{"finishReason": "MALFORMED_FUNCTION_CALL"}]},
    "bedrock": {"stopReason": "malformed_tool_use"},
}


@pytest.mark.parametrize("api", FAILURES)
def test_a_failed_reply_is_charged_on_every_route(provider, tenant, api):
    model, user = routes.serve(api, provider, tenant), user_with_budget(tenant, 1)
    provider.always(Reply(dialects.whole(api, dialects.Answer("Half")) | FAILURES[api]))

    for dialect in routes.DIALECTS:
        with pytest.raises(REFUSED):
            routes.ask(user, dialect, model)

    assert budget_of(tenant, user)["used_usd"] == 0.00063  # Thrice 20 tokens in and 10 out.


def test_a_stream_without_usage_is_estimated_with_its_template(provider, tenant):
    model = routes.serve("openai", provider, tenant)
    provider.always(routes.reporting("openai", {"usage": None}))

    for dialect in routes.DIALECTS:
        routes.ask(tenant, dialect, model, "What is the capital of France?", stream=True)

    assert [37 <= row["prompt_tokens"] <= 48 for row in logs_of(tenant)] == [True] * 3
