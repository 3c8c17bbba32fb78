"""What a call holds, and what it is charged."""

import threading
from concurrent.futures import ThreadPoolExecutor

import openai
import pytest

from tests.inference.support import HELLO
from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    cent_model,
    logs_of,
    output_limit,
    refusal,
    user_with_budget,
    wallet_of,
)
from tests.metering.billing.sabotage import name_of
from tests.support.callers import created
from tests.support.provider import CUT, Gate, Reply, chat, error, usage
from tollgate.metering.pricing import turns


def test_cache_writes_are_charged_once_at_their_own_price(tenant, provider):
    prices = {"input_usd_per_mtok": 3, "cache_write_usd_per_mtok": 3.75, "output_usd_per_mtok": 15}
    model = provider.serve(tenant, protocol="anthropic", prices=prices)
    counts = {"input_tokens": 3, "cache_creation_input_tokens": 12_304, "output_tokens": 550}
    content = [{"type": "text", "text": "Hi"}]
    provider.enqueue(Reply({"content": content, "stop_reason": "end_turn", "usage": counts}))

    response = tenant.chat(model, "word " * 12_000)

    assert "0.054399" in response.headers.values()
    (row,) = logs_of(tenant)
    assert (row["estimated_cost_usd"], row["prompt_tokens"]) == ("0.054399", 12_307)
    assert (row["token_count_method"], row["billing_status"]) == ("reported", "billed")
    assert wallet_of(tenant)["balance"] == 99.945601


def test_a_call_without_a_limit_gets_what_is_left(tenant, provider):
    model = cent_model(provider, tenant, max_output_tokens=50)
    user = user_with_budget(tenant, 0.705)

    whole, lowered, refused = (user.chat(model) for _ in range(3))

    assert [output_limit(request) for request in provider.requests] == [50, 20]
    assert "tollgate-max-output-tokens" not in whole.headers
    assert lowered.headers["tollgate-max-output-tokens"] == "20"
    assert refusal(refused) == (402, "budget_exhausted")
    assert budget_of(tenant, user)["remaining_usd"] == 0.005


def test_calls_without_a_limit_run_side_by_side_on_a_dollar(tenant, provider):
    prices = {"input_usd_per_mtok": 3, "output_usd_per_mtok": 15}
    model = provider.serve(tenant, prices=prices, fund=10, max_output_tokens=64_000)
    user, gate = user_with_budget(tenant, 1), Gate()
    provider.always(chat(gate, "Hi"))

    with ThreadPoolExecutor(4) as pool:
        calls = [pool.submit(user.chat, model) for _ in range(4)]
        gate.wait_until_reached(times=4)
        gate.release()

    assert all(int(call.result().headers["tollgate-max-output-tokens"]) >= 1024 for call in calls)


def test_held_money_is_busy_and_comes_back(tenant, provider, monkeypatch):
    monkeypatch.setattr(turns, "WAIT_SECONDS", 0)
    model, user, gate = cent_model(provider, tenant), user_with_budget(tenant, 1), Gate()
    provider.enqueue(chat(gate, "Hi", usage=usage(10, 5)))
    with ThreadPoolExecutor() as pool:
        first = pool.submit(user.chat, model, max_tokens=90)
        gate.wait_until_reached()

        busy = user.chat(model, max_tokens=20)
        debit = tenant.http.post(f"{user.path}/budget/debit", json={"amount_usd": 0.2})
        assert refusal(busy) == refusal(debit) == (429, "budget_busy")
        assert busy.headers["retry-after"] == "1"
        assert refusal(user.chat(model, max_tokens=101)) == (402, "budget_exhausted")
        assert budget_of(tenant, user)["held_usd"] == wallet_of(tenant)["held"] == 0.9
        gate.release()
        created(first.result())

    created(user.chat(model, max_tokens=95))
    assert assert_books_balance(tenant, user) == 10**9


def test_eight_first_calls_share_a_default_budget(tenant, provider):
    model = cent_model(provider, tenant)
    created(tenant.http.patch(tenant.path, json={"settings": {"default_budget_usd": 0.1}}))
    user = tenant.new_end_user()

    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(lambda _: user.chat(model, max_tokens=3).status_code, range(8)))

    assert statuses.count(200) == len(provider.requests) == 3
    assert set(statuses) <= {200, 402, 429}
    budget = budget_of(tenant, user)
    assert (budget["period"], budget["used_usd"], budget["held_usd"]) == ("monthly", 0.09, 0)


def test_each_way_of_ending_is_charged_and_marked(tenant, provider):
    model, user = cent_model(provider, tenant), user_with_budget(tenant, 1)
    provider.enqueue(
        chat("x" * 12, usage=None),
        chat("x" * 4000, usage=usage(10, -1)),
        chat(usage=usage(10, 15)),
        error(400, "You wrote: my secret"),
        chat("x" * 8, CUT),
    )

    for stream in (False, False, False, False, True):
        user.chat(model, max_tokens=10, stream=stream)

    fields = ("status", "token_count_method", "billing_status", "estimated_cost_usd")
    logs = logs_of(tenant)[::-1]
    assert [tuple(row[name] for name in fields) for row in logs] == [
        ("success", "estimated", "billed", "0.030000"),
        ("success", "estimated", "billed", "0.100000"),
        ("success", "reported", "over_hold", "0.150000"),
        ("error", "none", "not_billed", "0.000000"),
        ("error", "estimated", "billed", "0.020000"),
    ]
    assert logs[3]["error_message"] == "invalid_request: the provider answered 400"
    assert_books_balance(tenant, user)


def test_a_client_that_leaves_pays_once(stack, tenant, provider, model):
    user, gate = user_with_budget(tenant, 1), Gate()
    provider.enqueue(chat(*["word "] * 5, gate, *["word "] * 495, usage=usage(100, 500)))
    body = {"model": model.slug, "messages": HELLO, "stream": True}

    with user.http.stream("POST", "/v1/chat/completions", json=body) as response:
        next(response.iter_lines())
    gate.release()
    stack.settle()

    (row,) = logs_of(tenant)
    assert (row["token_count_method"], row["total_tokens"]) == ("reported", 600)
    assert assert_books_balance(tenant, user) == 1_100_000


def test_what_the_catalog_cannot_price_is_refused_under_a_budget(tenant, provider, model):
    user = user_with_budget(tenant, 50)

    for fields, param in [
        ({"service_tier": "priority"}, "service_tier"),
        ({"web_search_options": {}}, "web_search_options"),
        ({"tools": [{"type": "browser_search"}], "tool_choice": "required"}, "tools[0].type"),
        ({"n_predict": 9}, "n_predict"),
        ({"Model": "a-dearer-one"}, "Model"),
        ({"N": 9}, "N"),
    ]:
        response = user.chat(model, **fields)
        assert (response.status_code, response.json()["error"]["param"]) == (422, param), param
    assert not provider.requests
    created(user.chat(model, service_tier="flex"))
    created(tenant.chat(model, service_tier="priority"))


@pytest.mark.parametrize("limit", [{"max_tokens": 10}, {}], ids=["limit given", "limit lowered"])
def test_a_warm_call_waits_for_one_round_trip(stack, tenant, provider, model, limit):
    user = user_with_budget(tenant, 0.001)
    created(user.chat(model, **limit))
    stack.settle()
    before, together = [], threading.Barrier(3, timeout=30)

    def meet_the_others(call):
        if len(provider.requests) == 1:
            before.append(name_of(call))
            together.wait()

    with stack.intercept(meet_the_others):
        created(user.chat(model, **limit))

    assert sorted(before) == ["budget hold", "ticket", "wallet hold"]


def test_a_stream_that_breaks_before_any_output_is_free(tenant, provider, model):
    gate = Gate()
    provider.enqueue(chat("", gate, CUT))

    with tenant.openai.chat.completions.create(model=model.slug, messages=HELLO, stream=True) as s:
        assert next(s).choices[0].delta.role == "assistant"
        gate.release()
        with pytest.raises(openai.APIError):
            list(s)

    (row,) = logs_of(tenant)
    assert (row["status"], row["billing_status"]) == ("error", "not_billed")
    assert assert_books_balance(tenant) == 0
