"""Nothing in a session shaped like Claude Code's is refused, at any vendor, under a $5 budget."""

import pytest

from tests.dialects.messages.claude_code import (
    ASIDES,
    HEADERS,
    OPENING,
    RESULTS,
    TURN,
    turn_after,
)
from tests.dialects.messages.steps import ask, count, message_of
from tests.dialects.responses import vendor as openai
from tests.metering.billing.books import user_with_budget
from tests.providers.strict.mock import protocol_of, strictly
from tests.support.provider import error
from tests.support.vendors import says, serve_as

MODELS = [
    ("anthropic", "claude-opus-5-5"),
    ("bedrock", "us.anthropic.claude-opus-5-5"),
    ("bedrock", "us.anthropic.claude-haiku-4-5-20251001-v1:0"),
    ("openai", "gpt-6.3-astra"),
    ("azure", "gpt-4.1"),
    ("gemini", "gemini-3.5-flash"),
    ("deepseek", "deepseek-v4-pro"),
    ("mistral", "mistral-large-latest"),
    ("groq", "openai/gpt-oss-120b"),
    ("xai", "grok-4.7"),
]
# At these, the output limit that Claude Code asks for costs more than the budget.
PRICES = {"input_usd_per_mtok": 10, "output_usd_per_mtok": 50}
LIMITS = {"max_output_tokens": 128000, "context_window": 1_000_000}
CALL = ("Bash", {"command": "pytest"})


def answering(vendor, text="", calls=()):
    def reply(request):
        if request.path.endswith("/responses"):
            said = [openai.call(*call) for call in calls] or [openai.message(text)]
            return openai.answers(openai.reasoning(), *said)
        return says(protocol_of(vendor), text, calls=calls, thought="Run it." if calls else "")

    # Anthropic takes more from its own client than its reference, and so our mock, allows.
    return reply if vendor == "anthropic" else strictly(vendor, reply)


@pytest.mark.slow
@pytest.mark.parametrize(("vendor", "upstream"), MODELS)
def test_a_session(tenant, provider, vendor, upstream):
    # Others serve Groq's models too, so their names do not give it away.
    config = PRICES | ({"profile": {"vendor": vendor}} if vendor == "groq" else {})
    model = serve_as(protocol_of(vendor), provider, tenant, upstream, config, **LIMITS)
    if vendor == "openai":
        openai.give_responses_api(tenant, model.provider_id)
    user = user_with_budget(tenant, 5)

    def send(request):
        return ask(user, model, HEADERS, "/v1/messages?beta=true", **request)

    provider.always(answering(vendor, calls=[CALL]))
    calling = message_of(send(TURN))
    assert calling["content"][-1]["input"] == CALL[1]

    provider.always(answering(vendor, '{"title": "Done"}'))
    requests = ASIDES | {name: turn_after(calling, result) for name, result in RESULTS.items()}
    replies = {name: send(request) for name, request in requests.items()}
    provider.always(error(404))
    replies["a count"] = count(user, model, tools=TURN["tools"])
    assert {name: reply.text for name, reply in replies.items() if not reply.is_success} == {}
    assert not [name for name, reply in replies.items() if "event: error" in reply.text]


def test_an_effort_that_a_system_message_sets_outranks_the_requests(tenant, provider):
    model = serve_as("openai", provider, tenant, "gpt-5")
    change = {"role": "system", "content": [], "output_config": {"effort": "low"}}
    messages = [*OPENING, {"role": "assistant", "content": "Done."}, OPENING[0], change]
    message_of(ask(tenant, model, messages=messages, output_config={"effort": "high"}))
    assert provider.requests[0].json["reasoning_effort"] == "low"


def test_a_one_token_probe_reaches_a_model_that_has_only_the_responses_api(tenant, provider):
    model = serve_as("openai", provider, tenant, "gpt-5.3-codex")
    openai.give_responses_api(tenant, model.provider_id)
    provider.always(answering("openai", "Hi"))
    reply = ask(user_with_budget(tenant, 5), model, HEADERS, max_tokens=1)
    assert (reply.status_code, reply.headers["tollgate-adjusted"]) == (200, "max_tokens")
    assert provider.requests[-1].json["max_output_tokens"] == 16
