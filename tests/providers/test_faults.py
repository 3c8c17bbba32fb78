"""Whose fault a failure is, and how long the provider asks to be left alone."""

from datetime import UTC, datetime

import pytest
import time_machine

from tests.providers.calls import failure_of

QUOTA = "You exceeded your current quota, please check your plan and billing details."


def failure(wire, protocol, status, message, headers=None, /, **more):
    wire.reply({"error": {"message": message, **more}}, status, **(headers or {}))
    return failure_of(wire.target(protocol))


@pytest.mark.parametrize(
    ("protocol", "status", "message", "more"),
    [
        ("anthropic", 400, "Your credit balance is too low to access the Anthropic API.", {}),
        ("anthropic", 400, "You have reached your specified workspace API usage limits.", {}),
        ("anthropic", 400, "This organization has been disabled.", {}),
        ("anthropic", 404, "model: claude-x", {"type": "not_found_error"}),
        ("openai", 429, QUOTA, {"code": "insufficient_quota"}),
        ("openai", 402, "Insufficient Balance", {}),
        ("openai", 403, "Project `proj_abcdef` does not have access to model `gpt-5`", {}),
        ("openai", 400, "Your organization must be verified to stream this model.", {}),
        ("openai", 429, "Your team has used all available credits.", {}),
        ("openai", 400, "Invalid model: mistral-x", {"type": "invalid_model"}),
        ("openai", 400, "The model `x` has been decommissioned.", {}),
        ("openai", 400, "Keep your account in good standing.", {"code": "Arrearage"}),
        ("openai", 400, "The model requires terms acceptance.", {"code": "model_terms_required"}),
        ("anthropic", 400, "The beta is not yet available for this subscription.", {}),
        ("azure", 404, "The API deployment does not exist.", {"code": "DeploymentNotFound"}),
        ("gemini", 400, "User location is not supported.", {"status": "FAILED_PRECONDITION"}),
        ("gemini", 403, "This API method requires billing to be enabled.", {}),
        ("bedrock", 403, "You don't have access to the model with the specified model ID.", {}),
        ("bedrock", 400, "Invocation of model ID x with on-demand throughput isn’t supported.", {}),  # noqa: RUF001
    ],
)
def test_a_fault_of_the_account_fails_over_and_keeps_its_words_from_the_caller(
    wire, protocol, status, message, more
):
    error = failure(wire, protocol, status, message, **more)
    assert (error.status, error.code, error.retryable) == (502, "provider_error", True)
    assert error.reason == message and message not in error.message


@pytest.mark.parametrize(
    "message",
    [
        "credit balance is too low: Extra inputs are not permitted",
        "Tool 'you do not have access' is not in the list.",
    ],
)
def test_a_callers_own_words_do_not_pass_for_a_fault_of_the_account(wire, message):
    error = failure(wire, "anthropic", 400, message)
    assert (error.code, error.retryable) == ("invalid_request", False)


def test_an_item_that_the_caller_names_wrongly_puts_no_key_to_rest(wire):
    error = failure(wire, "openai", 404, "Item with id 'fc_1' not found.")
    assert (error.code, error.retryable) == ("invalid_request", False)


def test_a_rate_limit_names_neither_the_account_nor_its_plan(wire):
    named = failure(wire, "openai", 429, "Rate limit reached in organization org-Ab3dEf9h on TPM.")
    free = failure(wire, "gemini", 429, QUOTA, status="RESOURCE_EXHAUSTED")
    large = failure(wire, "openai", 413, "Request too large on TPM.", code="rate_limit_exceeded")
    assert {(each.code, each.retryable) for each in (named, free, large)} == {
        ("rate_limited", True)
    }
    assert "Ab3dEf9h" not in named.message and "billing" not in free.message


@pytest.mark.parametrize(
    ("protocol", "status", "message", "more"),
    [
        ("openai", 400, "Too much.", {"code": "context_length_exceeded"}),
        ("openai", 200, "Too much.", {"code": "context_length_exceeded"}),
        ("openai", 400, "This model's maximum context length is 131072 tokens.", {}),
        ("openai", 400, "This model's maximum prompt length is 256000.", {}),
        ("openai", 400, "Prompt has 300000 tokens", {"type": "invalid_request_prompt_too_long"}),
        ("openai", 400, "Please reduce the length of the messages or completion.", {}),
        ("openai", 500, "the request exceeds the available context size", {}),
        ("openai", 400, "Provider returned error", {"metadata": {"raw": "prompt is too long"}}),
        ("openai", 400, "Your request exceeded model token limit: 262144", {}),
        ("openai", 400, "prompt too long; exceeded max context length by 9 tokens", {}),
        ("openai", 400, "The tokens to keep are greater than the context length", {}),
        ("openai", 400, "Range of input length should be [1, 30720]", {}),
        ("anthropic", 400, "invalid params, context window exceeds limit", {}),
        ("anthropic", 400, "prompt is too long: 210000 tokens > 200000 maximum", {}),
        ("anthropic", 400, "input length and `max_tokens` exceed context limit: 1 + 2 > 2", {}),
        ("gemini", 400, "The input token count (1200000) exceeds the maximum allowed.", {}),
        ("bedrock", 400, "Input is too long for requested model.", {}),
    ],
)
def test_a_prompt_that_is_too_long_has_one_code(wire, protocol, status, message, more):
    error = failure(wire, protocol, status, message, **more)
    assert (error.status, error.code, error.retryable) == (400, "context_length_exceeded", False)
    assert message in error.message


@pytest.mark.parametrize(
    ("status", "message", "headers", "more"),
    [
        (503, "Busy", {"retry_after": 23}, {}),
        (503, "Busy", {"retry_after": "Mon, 01 Jun 2026 12:00:23 GMT"}, {}),
        (429, "Busy", {"retry_after_ms": 22100}, {}),
        (429, "Busy", {}, {"details": [{"@type": "x"}, {"retryDelay": "22.4s"}]}),
        (429, "Please try again in 22.5s. Visit us.", {"retry_after": "soon"}, {}),
        (429, "Please retry after 23 seconds.", {}, {}),
        (429, "Try again in 0m22.1s", {}, {}),
        (429, "Busy", {"anthropic_ratelimit_tokens_reset": "2026-06-01T12:00:23Z"}, {}),
        (429, "Busy", {}, {"metadata": {"headers": {"X-RateLimit-Reset": "1780315223000"}}}),
        (
            429,
            "Busy",
            {
                "x_ratelimit_reset_requests": "120ms",
                "x_ratelimit_reset_tokens": "23s",
                "x_ratelimit_remaining_tokens": 0,
            },
            {},
        ),
    ],
)
def test_a_wait_is_found_wherever_the_provider_put_it(wire, status, message, headers, more):
    with time_machine.travel(datetime(2026, 6, 1, 12, tzinfo=UTC), tick=False):
        error = failure(wire, "openai", status, message, headers, **more)
    assert error.headers == {"retry-after": "23"}


@pytest.mark.parametrize(("given", "wait"), [("nan", None), ("-5", 1), ("99999", 3600), ("", None)])
def test_a_senseless_wait_is_bounded_or_ignored(wire, given, wait):
    assert failure(wire, "openai", 503, "Busy", {"retry_after": given}).retry_after == wait
