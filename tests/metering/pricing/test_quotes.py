"""The arithmetic of prices and holds, which needs no stack."""

import json
import random

import pytest

from tests.metering.billing.books import call_to, listed_model
from tests.support.provider import usage
from tollgate.base.errors import ApiError
from tollgate.base.money import to_nano, usd_text
from tollgate.metering.pricing.bounds import input_bound
from tollgate.metering.pricing.payers import Funds
from tollgate.metering.pricing.prices import Prices
from tollgate.metering.pricing.quotes import Quote
from tollgate.metering.pricing.tokens import estimate_input, estimate_usage, produced_bytes
from tollgate.providers.model import Usage

HELLO = {"messages": [{"role": "user", "content": "Hello"}]}


def prices(*usd):
    return Prices(*map(to_nano, usd))


def quote(body, *candidates, **fields):
    return Quote.of(call_to(listed_model(*candidates, **fields), body))


def bound(body, **fields):
    return input_bound(body, listed_model(**fields))


def image(url):
    return with_part({"type": "image_url", "image_url": {"url": url}})


def with_part(part):
    return {"messages": [{"role": "user", "content": [part]}]}


def test_dollars_convert_without_float_error():
    assert [to_nano(usd) for usd in (0.1 + 0.2, 1e-9, 4.35, 999_999_999.99)] == [
        300_000_000,
        1,
        4_350_000_000,
        999_999_999_990_000_000,
    ]
    assert [usd_text(n) for n in (0, 20_000, 1, -1_500_000_000)] == [
        "0.000000",
        "0.000020",
        "0.000000001",
        "-1.500000",
    ]


def test_cached_and_reasoning_tokens_are_priced_once():
    details = {
        "prompt_tokens_details": {"cached_tokens": 800},
        "completion_tokens_details": {"reasoning_tokens": 90},
    }
    reported = Usage.from_openai(usage(1000, 100) | details)

    assert usd_text(prices(2, 8, 0.5, 2).cost(reported)) == "0.001600"
    assert prices(0.0001, 0, 0, 0).cost(Usage(1, 0)) == 1


def test_no_usage_within_the_limits_costs_more_than_the_hold():
    rng, admitted = random.Random(4), 0
    for _ in range(500):
        candidates = [[rng.randrange(5000) / 97 for _ in range(4)] for _ in range(3)]
        text = "".join(rng.choices("a é한🙂\n", k=rng.randrange(400)))
        body = {"messages": [{"role": "user", "content": text}], "n": rng.randint(1, 4)}
        body |= rng.choice([{}, {"max_tokens": rng.randint(1, 3000)}])
        funds = Funds("budget", rng.randrange(10**9), rng.choice([0, rng.randrange(10**8)]))
        offer = quote(body, *candidates, max_output_tokens=2000)
        try:
            limit = offer.limit_within([funds])
        except ApiError:
            continue
        admitted += 1
        free, prompt = funds.unspent - funds.held, len(text.encode()) + 100
        written = rng.choice([0, prompt, rng.randint(0, prompt)])
        worst = Usage(prompt, limit * body["n"], rng.randint(0, prompt - written), written)
        assert max(prices(*each).cost(worst) for each in candidates) <= offer.cost(limit) <= free
        if "max_tokens" not in body and limit < 1024:
            assert offer.cost(limit + 1) > free
    assert 250 < admitted < 500


@pytest.mark.parametrize(
    ("body", "unspent", "held", "expected"),
    [
        ({"max_tokens": 10}, 10, 0, 10),
        ({"max_tokens": 10}, 9, 0, "budget_exhausted"),
        ({"max_tokens": 10}, 19, 10, "budget_busy"),
        ({"max_tokens": 10, "max_completion_tokens": 5, "n": 2}, 10, 0, 5),
        ({"max_tokens": 10, "best_of": 2}, 19, 0, "budget_exhausted"),
        ({"max_tokens": 10, "prediction": {"content": "x"}}, 10, 0, "budget_exhausted"),
        ({"max_tokens": 10**9}, 5000, 0, 1000),
        ({}, 5000, 0, 1000),
        ({"n": 3}, 10, 0, 3),
        ({}, 0, 0, "budget_exhausted"),
        ({}, 900, 500, "budget_busy"),
        ({}, 1500, 500, 1000),
        ({"n": -1}, 900, 0, "validation_error"),
        ({"n": "2"}, 900, 0, "validation_error"),
    ],
)
def test_limits_and_refusals_at_a_nano_dollar_a_token(body, unspent, held, expected):
    try:
        offer = quote(HELLO | body, (0, 0.001), max_output_tokens=1000)
        outcome = offer.limit_within([Funds("budget", unspent, held)])
    except ApiError as error:
        outcome = error.code
    assert outcome == expected


def test_media_is_bounded_by_its_kind_and_not_by_its_address():
    linked = bound(image("https://example.com/a.png"))

    assert 48_169 < linked == bound(image("data:image/png;base64," + "A" * 10**6))
    assert bound(with_part({"type": "file", "file": {"file_id": "f"}})) > 10**6
    assert bound(HELLO | {"documents": ["x" * 5000]}) > 5000
    assert bound(HELLO | {"tools": [{"type": "browser_search"}]}) > 10**6


def test_a_document_sent_as_an_image_is_bounded_as_a_document():
    assert bound(image("data:application/pdf;base64,AAAA")) > 10**6
    assert bound(image("DATA:video/mp4;base64,AAAA")) > 10**6
    assert bound(image("data:text/plain;base64," + "A" * 400_000)) > 400_000


def test_a_models_own_limits_make_media_cheaper_to_hold():
    limits = {"context_window": 128_000, "max_image_tokens": 1_500}

    def file(data):
        return with_part({"type": "file", "file": {"file_data": data}})

    assert 1_500 < bound(image("https://example.com/a.png"), **limits) < 2_000
    assert bound(file("data:application/pdf;base64,AAAA"), **limits) == 128_000
    assert 4_000 < bound(file("data:text/plain;base64," + "A" * 4_000)) < 4_500
    with pytest.raises(ApiError, match="this input can come to 128,000 tokens"):
        quote(file("A" * 100), (10, 10), **limits).limit_within([Funds("budget", 10**9, 0)])


@pytest.mark.parametrize(
    ("kind", "free", "limit"),
    [
        ("budget", 1_000, 1_000),
        ("budget", 5_000, 2_500),
        ("budget", 20_000, 8_192),
        ("budget", 100_000, 25_000),
        ("budget", 256_000, 64_000),
        ("wallet", 640_000, 20_000),
    ],
)
def test_a_call_without_a_limit_leaves_money_for_others(kind, free, limit):
    offer = quote(HELLO, (0, 0.001), max_output_tokens=64_000)
    assert offer.limit_within([Funds(kind, free, 0)]) == limit


@pytest.mark.parametrize(
    ("given", "tokens"), [("한글", 6), (["ab", "cd"], 4), ([1, 2, 3], 3), ([[1, 2], [3]], 3)]
)
def test_embedding_inputs_are_bounded_in_every_form(given, tokens):
    body = {"input": given}
    assert 0 < estimate_input(body) <= tokens < bound(body, model_kind="embedding") <= tokens + 8


def test_an_estimate_counts_all_output_and_keeps_what_was_reported():
    call = {"function": {"name": "find", "arguments": json.dumps({"q": "x" * 27})}}
    size = produced_bytes(
        {"content": "a" * 20, "reasoning_content": "b" * 20, "tool_calls": [call]}
    )

    assert produced_bytes({"reasoning": "b" * 20}) == 20
    assert estimate_usage(HELLO, size) == Usage(estimate_input(HELLO), 20)
    assert estimate_usage(HELLO, size, Usage(100, 1, 60)) == Usage(100, 20, 60)
