"""Continuing a stored response."""

import base64
import random
from datetime import timedelta

import time_machine

from tests.inference.support import refusal, respond
from tests.support.callers import created
from tests.support.provider import TEXT
from tollgate.base import clock

NOT_STORED = (404, "not_found", "previous_response_id")


def said(provider):
    return [message["content"] for message in provider.requests[-1].json["messages"]]


def stored_for(stack, tenant, partition):
    reply = stack.dynamodb.query(
        TableName=stack.table_name,
        KeyConditionExpression="pk = :pk",
        ExpressionAttributeValues={":pk": {"S": f"{tenant.id}#{partition}"}},
    )
    return reply["Items"]


def test_a_conversation_grows_and_branches_without_its_instructions(tenant, provider, model):
    one = created(respond(tenant, model, "One", instructions="Only now."))
    two = created(respond(tenant, model, "Two", previous_response_id=one["id"]))
    created(respond(tenant, model, "Three", previous_response_id=two["id"]))
    assert said(provider) == ["One", TEXT, "Two", TEXT, "Three"]
    created(respond(tenant, model, "Other", previous_response_id=one["id"]))
    assert said(provider) == ["One", TEXT, "Other"]


def test_only_its_maker_can_continue_a_response(tenant, other_tenant, provider, model):
    user, neighbour = tenant.new_end_user(), tenant.new_end_user()
    theirs = created(respond(user, model))
    reference = [{"type": "item_reference", "id": theirs["output"][0]["id"]}]
    for stranger in (neighbour, tenant, other_tenant):
        assert refusal(respond(stranger, model, previous_response_id=theirs["id"])) == NOT_STORED
        assert refusal(respond(stranger, model, reference)) == (404, "not_found", "input[0].id")
    second_key = tenant.new_end_user(external_id=user.record["external_id"])
    created(respond(second_key, model, previous_response_id=theirs["id"]))
    created(respond(user, model, [*reference, {"role": "user", "content": "And?"}]))
    assert said(provider) == [TEXT, "And?"]


def test_platform_keys_share_responses_only_with_their_own_principal(tenant, model):
    roles = created(tenant.http.get(f"{tenant.path}/roles"))["data"]
    fields = {"name": "Dev", "role_ids": [r["id"] for r in roles if r["name"] == "developer"]}
    developer = created(tenant.http.post(f"{tenant.path}/users", json=fields))
    earlier = {"previous_response_id": created(respond(tenant, model))["id"]}
    created(respond(tenant.new_key(), model, **earlier))
    assert refusal(respond(tenant.new_key(user_id=developer["id"]), model, **earlier)) == NOT_STORED


def test_unstored_expired_and_made_up_ids_are_not_found(stack, tenant, model):
    unstored = created(respond(tenant, model, store=False))
    assert stored_for(stack, tenant, "responses") == []
    for name in (unstored["id"], "resp_", "x" * 255):
        assert refusal(respond(tenant, model, previous_response_id=name)) == NOT_STORED
    kept = created(respond(tenant, model))
    stack.settle()
    with time_machine.travel(clock.now() + timedelta(days=30, minutes=1)):
        assert refusal(respond(tenant, model, previous_response_id=kept["id"])) == NOT_STORED
        stack.settle()


def test_a_conversation_larger_than_an_item_is_kept_whole(stack, tenant, provider, model):
    long = base64.b64encode(random.Random(1).randbytes(500_000)).decode()
    first = created(respond(tenant, model, long))
    assert len(stored_for(stack, tenant, "responses")) == 2
    created(respond(tenant, model, "More", previous_response_id=first["id"], store=False))
    assert said(provider) == [long, TEXT, "More"]


def test_a_conversation_cannot_grow_without_bound(tenant, provider, model, monkeypatch):
    monkeypatch.setattr("tollgate.dialects.responses.history.LARGEST_CONVERSATION_BYTES", 1000)
    first = created(respond(tenant, model, "x" * 600))
    reply = respond(tenant, model, "y" * 600, previous_response_id=first["id"])
    assert refusal(reply) == (413, "request_too_large", "input")
    assert len(provider.requests) == 1


def test_a_paid_answer_that_cannot_be_stored_is_still_given(stack, tenant, model):
    with stack.intercept(lambda call: call.operation == "BatchWriteItem" and call.fail()):
        body = created(respond(tenant, model))
    assert (body["status"], body["store"]) == ("completed", False)


def test_conversations_and_provider_keys_go_with_their_owner(stack, tenant, model):
    stack.skip_background()
    user = tenant.new_end_user()
    tenant.add_provider_key(model.provider_id, "sk-default", is_default=True)
    created(respond(user, model))
    created(respond(tenant, model))
    partitions = [f"responses#{user.id}", "responses", "llm_configs", "llm_config_defaults"]

    def left():
        stack.run_background()
        return [name for name in partitions if stored_for(stack, tenant, name)]

    assert left() == partitions
    tenant.http.delete(user.path)
    assert left() == partitions[1:]
    tenant.http.delete(tenant.path)
    assert left() == []
