"""Which provider and key serve a call, and what happens when they fail."""

from datetime import timedelta
from decimal import Decimal

import pytest
import time_machine

from tests.inference.support import (
    USUAL_COST,
    add_fallback,
    data_of,
    keys_seen,
    log_rows,
    refusal,
    text_of,
)
from tests.support.callers import created
from tests.support.provider import CUT, TEXT, Gate, Reply, chat, error
from tollgate.base import clock

FAILURES = {str(status): error(status) for status in (401, 408, 429, 500, 503)}
FAILURES["dropped"] = Reply([CUT])
BILLING = "Your credit balance is too low to access the Anthropic API."


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_moves_on_with_one_charge_at_the_fallbacks_price(
    tenant, provider, model, new_provider, failure
):
    spare = new_provider()
    fallback = add_fallback(tenant, model, spare)
    provider.always(FAILURES[failure])
    reply = tenant.chat(model, stream=failure in ("429", "dropped"))
    assert reply.status_code == 200
    assert reply.headers["tollgate-provider"] == fallback["slug"]
    assert (keys_seen(provider), keys_seen(spare)) == ([model.api_key], [fallback["api_key"]])
    (row,) = log_rows(tenant)
    assert (row["provider_id"], row["provider_model_id"]) == (fallback["id"], "spare")
    assert Decimal(row["estimated_cost_usd"]) == USUAL_COST * 10


@pytest.mark.parametrize("trouble", ["silent", "unreachable"])
def test_a_provider_that_does_not_answer_is_given_up(
    stack, tenant, provider, model, new_provider, trouble
):
    add_fallback(tenant, model, new_provider())
    path = f"/v1/admin/providers/{model.provider_id}"
    created(stack.admin.patch(path, json={"timeout_seconds": 0.1}))
    provider.always(chat(Gate(), "too late"))
    if trouble == "unreachable":
        provider.close()
    assert text_of(data_of(tenant.chat(model, stream=True))) == TEXT


def test_a_bad_request_is_returned_with_no_second_call(tenant, provider, model, new_provider):
    spare = new_provider()
    add_fallback(tenant, model, spare)
    provider.enqueue(error(400, "The context is too long."))
    reply = tenant.chat(model)
    assert refusal(reply)[:2] == (400, "invalid_request")
    assert "The context is too long." in reply.text
    assert not spare.requests
    assert tenant.chat(model).headers["tollgate-provider"] == model.provider_slug


def test_a_call_that_fails_everywhere_costs_nothing_and_is_not_our_401(
    stack, tenant, provider, model
):
    tenant.add_provider_key(model.provider_id, "sk-second")
    provider.always(error(401))
    with stack.logs() as logs:
        assert refusal(tenant.chat(model))[:2] == (502, "provider_key_rejected")
    assert logs.getvalue().count('"ProviderFailures":') == 2
    (row,) = log_rows(tenant)
    assert (row["status"], Decimal(row["estimated_cost_usd"])) == ("error", 0)
    assert created(tenant.http.get(f"{tenant.path}/wallet"))["balance"] == 100


def test_keys_are_tried_default_first_and_then_oldest_first(tenant, provider, model):
    tenant.add_provider_key(model.provider_id, "sk-newer")
    tenant.add_provider_key(model.provider_id, "sk-default", is_default=True)
    off = tenant.add_provider_key(model.provider_id, "sk-off")
    created(tenant.http.patch(f"{tenant.path}/llm-configs/{off['id']}", json={"is_active": False}))
    provider.always(error(429, headers={"retry-after": "7"}))
    reply = tenant.chat(model)
    assert (reply.status_code, reply.headers["retry-after"]) == (429, "7")
    assert keys_seen(provider) == ["sk-default", model.api_key, "sk-newer"]


def test_a_failing_key_rests_briefly_for_its_own_platform_only(
    tenant, other_tenant, provider, model, new_provider
):
    fallback = add_fallback(tenant, model, new_provider())
    other_tenant.add_provider_key(model.provider_id, model.api_key)
    other_tenant.add_provider_key(fallback["id"], "sk-other")
    other_tenant.fund(1)

    def server_of(caller):
        return caller.chat(model).headers["tollgate-provider"]

    provider.enqueue(error(500))
    assert [server_of(tenant), server_of(tenant)] == [fallback["slug"]] * 2
    assert len(provider.requests) == 1
    assert server_of(other_tenant) == model.provider_slug
    with time_machine.travel(clock.now() + timedelta(seconds=31)):
        assert server_of(tenant) == model.provider_slug


def test_a_resting_key_is_still_tried_when_nothing_else_is_left(tenant, provider, model):
    provider.enqueue(error(500))
    assert tenant.chat(model).status_code == 502
    assert tenant.chat(model).status_code == 200


def test_a_replaced_key_does_not_inherit_the_rest(tenant, provider, model):
    tenant.add_provider_key(model.provider_id, "sk-second")
    provider.enqueue(error(401))
    created(tenant.chat(model))
    path = f"{tenant.path}/llm-configs/{model.config_id}"
    created(tenant.http.patch(path, json={"api_key": "sk-mended"}))
    created(tenant.chat(model))
    assert keys_seen(provider) == [model.api_key, "sk-second", "sk-mended"]


def test_a_protocol_that_cannot_serve_the_request_is_passed_over(tenant, provider, new_provider):
    model = provider.serve(tenant, protocol="anthropic")
    assert refusal(tenant.chat(model, n=2)) == (422, "validation_error", "n")
    fallback = add_fallback(tenant, model, new_provider())
    assert tenant.chat(model, n=2).headers["tollgate-provider"] == fallback["slug"]
    assert not provider.requests


def test_the_operators_changes_bind_the_next_call(stack, tenant, model, new_provider):
    add_fallback(tenant, model, new_provider(), priority=-1, is_enabled=False)
    assert tenant.chat(model).headers["tollgate-provider"] == model.provider_slug
    path = f"/v1/admin/providers/{model.provider_id}"
    created(stack.admin.patch(path, json={"is_active": False}))
    assert refusal(tenant.chat(model)) == (404, "model_not_found", "model")
    created(stack.admin.patch(path, json={"is_active": True}))
    created(tenant.chat(model))
    stack.admin.delete(f"/v1/admin/models/{model.id}")
    assert refusal(tenant.chat(model)) == (404, "model_not_found", "model")


@pytest.mark.parametrize("status", [400, 402, 403, 404])
def test_a_fault_of_the_account_fails_over_and_is_told_only_to_the_platform(
    stack, tenant, provider, model, new_provider, status
):
    user = tenant.new_end_user()
    provider.always(error(status, BILLING))
    alone = user.chat(model)
    assert alone.status_code == 502
    assert "credit" not in alone.text
    stack.settle()
    looked_up = created(tenant.http.get(f"{tenant.path}/requests/{alone.headers['x-request-id']}"))
    assert [(each["status"], each["reason"]) for each in looked_up["attempts"]] == [
        (status, BILLING)
    ]

    fallback = add_fallback(tenant, model, new_provider())
    assert user.chat(model).headers["tollgate-provider"] == fallback["slug"]


def test_a_prompt_that_is_too_long_keeps_its_code(tenant, provider, model):
    said = {"message": "Too many tokens.", "code": "context_length_exceeded"}
    provider.enqueue(Reply({"error": said}, 400))
    assert refusal(tenant.chat(model))[:2] == (400, "context_length_exceeded")


def test_the_shortest_wait_of_any_provider_reaches_the_client(
    tenant, provider, model, new_provider
):
    provider.always(error(503, headers={"retry-after": "23"}))
    assert tenant.chat(model).headers["retry-after"] == "23"
    spare = new_provider()
    add_fallback(tenant, model, spare, priority=-1)
    spare.always(error(429, headers={"retry-after": "9"}))
    assert tenant.chat(model, stream=True).headers["retry-after"] == "9"


@pytest.mark.parametrize("removed", ["provider key", "caller's key"])
def test_no_second_attempt_uses_a_key_that_was_removed_during_the_first(
    tenant, provider, model, removed
):
    second, user = tenant.add_provider_key(model.provider_id, "sk-second"), tenant.new_end_user()
    path = f"llm-configs/{second['id']}" if removed == "provider key" else f"api-keys/{user.key_id}"
    provider.enqueue(lambda request: tenant.http.delete(f"{tenant.path}/{path}") and error(500))
    assert user.chat(model).status_code == (502 if removed == "provider key" else 401)
    assert keys_seen(provider) == [model.api_key]
    assert created(tenant.http.get(f"{tenant.path}/wallet"))["held"] == 0
