"""Continuing a stored response."""

import base64
import json
import random
import uuid
import zlib
from datetime import timedelta

import pytest
import time_machine

from tests.dialects.responses.vendor import message, outcome
from tests.inference.support import refusal, respond
from tests.metering.reports import past
from tests.support.callers import created
from tests.support.provider import TEXT, chat, usage
from tollgate.base import clock
from tollgate.infra.storage.store import Store
from tollgate.metering.format_1.log import UsageRow, usage_journal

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


def stored_bytes(stack, tenant):
    rows = stored_for(stack, tenant, "responses")
    return sum(len(row["data"]["B"]) for row in rows if "data" in row)


def noise(size):
    return base64.b64encode(random.Random(size).randbytes(size)).decode()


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
    long = noise(500_000)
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


@pytest.mark.parametrize("served", ["model", "native"])
def test_its_maker_can_read_and_delete_a_response(stack, tenant, other_tenant, served, request):
    user = tenant.new_end_user()
    made = created(respond(user, request.getfixturevalue(served), metadata={"a": "b"}))
    path = f"/v1/responses/{made['id']}"
    for stranger in (tenant.new_end_user(), tenant, other_tenant):
        assert [stranger.http.request(m, path).status_code for m in ("GET", "DELETE")] == [404] * 2
    assert created(user.http.get(path)) == made
    acting = {"tollgate-end-user": user.record["external_id"]}
    assert created(tenant.http.get(path, headers=acting)) == made
    assert user.openai.responses.retrieve(made["id"]).metadata == {"a": "b"}
    assert created(user.http.delete(path)) == {
        "id": made["id"],
        "object": "response",
        "deleted": True,
    }
    assert [user.http.request(m, path).status_code for m in ("GET", "DELETE")] == [404] * 2
    assert stored_for(stack, tenant, f"responses#{user.id}") == []


def test_a_deleted_turn_is_erased_with_the_last_that_continues_it(stack, tenant, provider, model):
    one = created(respond(tenant, model, "One"))["id"]
    two = created(respond(tenant, model, "Two", previous_response_id=one))["id"]
    tenant.openai.responses.delete(one)
    assert refusal(respond(tenant, model, previous_response_id=one)) == NOT_STORED
    created(respond(tenant, model, "Three", previous_response_id=two, store=False))
    assert said(provider) == ["One", TEXT, "Two", TEXT, "Three"]
    tenant.openai.responses.delete(two)
    assert stored_for(stack, tenant, "responses") == []


def test_a_turn_writes_only_what_is_new(stack, tenant, provider, model):
    long = noise(400_000)
    latest = created(respond(tenant, model, long))
    before = stored_bytes(stack, tenant)
    for _ in range(3):
        latest = created(respond(tenant, model, "More", previous_response_id=latest["id"]))
    assert stored_bytes(stack, tenant) - before < 3000
    assert said(provider) == [long, *[TEXT, "More"] * 3]


@pytest.mark.parametrize(("tokens", "is_kept"), [(765, True), (20, False)])
def test_a_file_far_larger_than_was_paid_for_is_stored_as_a_note(
    stack, tenant, provider, model, tokens, is_kept
):
    icon, photo = (f"data:image/png;base64,{noise(size)}" for size in (300, 600_000))
    parts = [{"type": "input_image", "image_url": url} for url in (photo, icon)]
    provider.enqueue(chat(usage=usage(tokens, 5)))
    first = created(respond(tenant, model, input=[{"role": "user", "content": parts}]))
    assert photo in str(said(provider))

    created(respond(tenant, model, "More", previous_response_id=first["id"]))

    again = str(said(provider))
    assert icon in again and (photo in again, "too large" in again) == (is_kept, not is_kept)
    assert (stored_bytes(stack, tenant) > 10_000) == is_kept


def test_what_no_model_reads_is_not_stored(stack, tenant, provider, model):
    junk, hi = noise(150_000), {"role": "user", "content": "Hi"}
    part = {"type": "input_text", "text": "Hi"}
    for fields in [
        {"input": [hi | {"junk": junk}]},
        {"input": [hi | {"id": junk}]},
        {"input": [hi | {"content": [part | {"junk": junk}]}]},
        {"input": [hi | {"content": [part | {"cache_control": {"junk": junk}}]}]},
        {"input": [{"type": "reasoning", "encrypted_content": junk}, hi]},
        {"input": [{"type": "web_search_call", "action": junk}, hi]},
        {"tools": [{"type": "web_search", "junk": junk}]},
        {"junk": junk},
    ]:
        body = created(respond(tenant, model, **fields))
        assert stored_bytes(stack, tenant) < 8000, str(fields)[:100]
    created(respond(tenant, model, "More", previous_response_id=body["id"]))
    assert said(provider) == ["Hi", TEXT, "More"]


def test_earlier_turns_last_as_long_as_the_latest(stack, tenant, provider, model):
    start, one = clock.now(), created(respond(tenant, model, "One"))["id"]
    stack.settle()
    with time_machine.travel(start + timedelta(days=29)):
        two = created(respond(tenant, model, "Two", previous_response_id=one))["id"]
        stack.settle()
    later = start + timedelta(days=58)
    assert all(
        int(row["ttl"]["N"]) > later.timestamp() for row in stored_for(stack, tenant, "responses")
    )
    with time_machine.travel(later):
        assert refusal(respond(tenant, model, previous_response_id=one)) == NOT_STORED
        created(respond(tenant, model, "Three", previous_response_id=two))
        stack.settle()
    assert said(provider) == ["One", TEXT, "Two", TEXT, "Three"]


def stored_by_the_first_release(stack, tenant, user, moment):
    name = f"resp_{uuid.uuid4().hex}"
    content = {"input": [{"role": "user", "content": "One"}], "output": [message("Old.")]}
    row = {
        "pk": {"S": f"{tenant.id}#responses#{user.id}"},
        "sk": {"S": f"{name}#000"},
        "data": {"B": zlib.compress(json.dumps(content).encode())},
        "parts": {"N": "1"},
        "ttl": {"N": str(int((moment + timedelta(days=30)).timestamp()))},
        "v": {"N": "1"},
    }
    stack.dynamodb.put_item(TableName=stack.table_name, Item=row)
    return name, content["output"]


def test_a_response_that_the_first_release_stored_is_read_and_continued(
    stack, tenant, provider, model
):
    user = tenant.new_end_user()
    name, output = stored_by_the_first_release(stack, tenant, user, clock.now() - timedelta(28))
    assert outcome(user.http.get(f"/v1/responses/{name}"))["output"] == output
    two = created(respond(user, model, "Two", previous_response_id=name))
    created(respond(user, model, "Three", previous_response_id=two["id"]))
    assert said(provider) == ["One", "Old.", "Two", TEXT, "Three"]


def test_the_model_of_such_a_response_is_found_in_the_usage_log(stack, tenant):
    user, moment = tenant.new_end_user(), clock.now() - timedelta(days=3)
    names = {
        slug: stored_by_the_first_release(stack, tenant, user, moment)[0]
        for slug in ("small", "large")
    }
    for slug, name in names.items():
        fields = {"model": slug, "end_user_id": user.id, "metadata": {"response_id": name}}
        usage_journal(Store(tenant.id)).append(past.call(moment, UsageRow, **fields))
    for slug, name in names.items():
        assert outcome(user.http.get(f"/v1/responses/{name}"))["model"] == slug
