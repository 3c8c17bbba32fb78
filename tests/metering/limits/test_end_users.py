"""Limits as an end user meets them, on chat calls."""

import re
from concurrent.futures import ThreadPoolExecutor

import openai
import pytest

from tests.support.callers import created
from tests.support.provider import CUT, Gate, chat, error, usage
from tollgate.infra.cache.connection import Cache

pytestmark = pytest.mark.usefixtures("clock")


def limited(tenant, **limits):
    user = tenant.new_end_user()
    created(tenant.http.put(f"{user.path}/rate-limits", json=limits))
    return user


def left(reply, unit):
    return int(reply.headers[f"x-ratelimit-remaining-{unit}"])


def test_retry_after_is_the_moment_the_next_call_gets_in(tenant, model, provider, clock):
    user = limited(tenant, rpm_limit=2)
    first = user.chat(model)
    assert {name: value for name, value in first.headers.items() if "ratelimit" in name} == {
        "x-ratelimit-limit-requests": "2",
        "x-ratelimit-remaining-requests": "1",
        "x-ratelimit-reset-requests": "1m0s",
    }
    clock.shift(20)
    assert left(user.chat(model, stream=True), "requests") == 0
    with pytest.raises(openai.RateLimitError, match="2 requests per minute") as refusal:
        user.openai.chat.completions.create(
            model=model.slug, messages=[{"role": "user", "content": "Hello"}]
        )
    assert refusal.value.code == "rate_limited"
    assert refusal.value.response.headers["retry-after"] == "40"
    assert len(provider.requests) == 2
    clock.shift(39)
    assert user.chat(model).status_code == 429
    clock.shift(1)
    assert [user.chat(model).status_code for _ in range(2)] == [200, 429]


def test_the_default_counts_each_end_user_apart_over_all_their_keys(tenant, model):
    settings = {"default_rate_limits": {"rpd_limit": 1}}
    created(tenant.http.patch(tenant.path, json={"settings": settings}))
    user, other = tenant.new_end_user(), tenant.new_end_user()
    assert [caller.chat(model).status_code for caller in (user, other)] == [200, 200]
    refused = tenant.new_key(type="end_user", end_user_id=user.id).chat(model)
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "86400")
    assert [tenant.chat(model).status_code for _ in range(2)] == [200, 200]
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpd_limit": 2}))
    assert [user.chat(model).status_code for _ in range(2)] == [200, 429]


def test_simultaneous_calls_get_exactly_the_limit(tenant, model, provider):
    user = limited(tenant, rpm_limit=3)
    with ThreadPoolExecutor(10) as pool:
        statuses = sorted(pool.map(lambda _: user.chat(model).status_code, range(10)))
    assert statuses == [200] * 3 + [429] * 7
    assert len(provider.requests) == 3


@pytest.mark.parametrize("streamed", [False, True])
def test_the_estimate_gives_way_to_real_usage(stack, tenant, model, provider, clock, streamed):
    user = limited(tenant, tpm_limit=1000, rpd_limit=10)
    provider.enqueue(chat(usage=usage(10, 5)), chat(usage=usage(10, 980)))
    held = 1000 - left(user.chat(model, max_tokens=900, stream=streamed), "tokens")
    assert held > 900
    stack.settle()
    assert left(user.chat(model, stream=streamed), "tokens") == 1000 - 15 - (held - 900)
    stack.settle()
    refused = user.chat(model)
    assert refused.status_code == 429
    assert "1,000 tokens per minute. 1,005 are used" in refused.json()["error"]["message"]
    clock.shift(60)
    assert left(user.chat(model), "requests") == 7


def test_a_call_larger_than_the_whole_limit_is_told_not_to_wait(tenant, model):
    user = limited(tenant, tpm_limit=100, rpm_limit=1)
    refused = user.chat(model, "word " * 500)
    assert (refused.status_code, refused.headers["x-should-retry"]) == (429, "false")
    assert re.search("whole limit.*100 tokens per minute", refused.json()["error"]["message"])
    assert user.chat(model).status_code == 200


def test_a_call_that_billing_refuses_uses_no_quota(tenant, provider):
    model = provider.serve(tenant, fund=0)
    user = limited(tenant, rpm_limit=1, tpm_limit=1000)
    assert [user.chat(model, max_tokens=900).status_code for _ in range(2)] == [402, 402]
    tenant.fund(1)
    served = user.chat(model, max_tokens=900)
    assert (served.status_code, left(served, "requests")) == (200, 0)
    assert user.chat(model).status_code == 429
    assert len(provider.requests) == 1


@pytest.mark.parametrize("failure", [error(500), chat("Hel", CUT)], ids=["failed", "cut"])
def test_a_failed_call_gives_its_tokens_back(stack, tenant, model, provider, failure):
    user = limited(tenant, tpm_limit=1000, rpm_limit=5)
    provider.enqueue(failure)
    assert '"error"' in user.chat(model, max_tokens=900, stream=True).text
    stack.settle()
    again = user.chat(model, max_tokens=900)
    assert (again.status_code, left(again, "requests")) == (200, 3)


def test_tokens_of_a_call_that_never_ends_are_free_a_minute_later(tenant, model, provider, clock):
    user, gate = limited(tenant, tpm_limit=1000), Gate()
    provider.enqueue(chat(gate, "Hello"))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(user.chat, model, max_tokens=900)
        gate.wait_until_reached()
        try:
            assert user.chat(model, max_tokens=900).status_code == 429
            clock.shift(60)
            assert user.chat(model, max_tokens=900).status_code == 200
        finally:
            gate.release()


def test_without_the_cache_limits_lapse_with_a_metric(stack, tenant, model):
    user = limited(tenant, rpm_limit=1)
    assert user.chat(model).status_code == 200
    stack.stop_cache()
    with stack.logs() as logs:
        reply = user.chat(model)
    assert reply.status_code == 200
    assert "x-ratelimit-limit-requests" not in reply.headers
    assert "RateLimitsLapsed" in logs.getvalue()


def test_limits_add_one_round_trip_and_none_if_unset(stack, tenant, model, provider, monkeypatch):
    trips, seen_by_provider, run = [], [], Cache.run
    monkeypatch.setattr(Cache, "run", lambda *given: trips.append(given) or run(*given))
    provider.always(lambda request: seen_by_provider.append(len(trips)) or chat())

    def trips_before_the_provider(caller):
        for _ in range(2):
            stack.settle()
            trips.clear()
            created(caller.chat(model))
        return seen_by_provider[-1]

    unlimited = trips_before_the_provider(tenant.new_end_user())
    assert not any("limits:end_user" in str(trip) for trip in trips)
    user = limited(tenant, rpm_limit=9, rpd_limit=9, tpm_limit=9000)
    assert trips_before_the_provider(user) == unlimited + 1


def test_correcting_the_count_adds_no_round_trip(stack, tenant, model, provider, monkeypatch):
    user, trips, run = limited(tenant, tpm_limit=9000), [], Cache.run
    created(user.chat(model))
    stack.settle()
    monkeypatch.setattr(Cache, "run", lambda *given: trips.append(str(given)) or run(*given))
    provider.enqueue(lambda request: trips.clear() or chat())

    created(user.chat(model, max_tokens=4000))

    assert "limits:end_user" in trips[0]
    assert "'GET'" in trips[0].partition("EVAL")[0]
    assert int(user.chat(model).headers["x-ratelimit-remaining-tokens"]) > 8000
