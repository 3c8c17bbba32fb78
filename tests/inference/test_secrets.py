"""Provider keys stay secret and with their platform, whatever fails."""

import base64
import json
import uuid

import pytest

from tests.inference.support import add_fallback, keys_seen, log_rows, refusal
from tests.support.callers import created
from tests.support.provider import Gate, chat, error


def stored_item(stack, tenant, config_id):
    key = {"pk": {"S": f"{tenant.id}#llm_configs"}, "sk": {"S": config_id}}
    return stack.dynamodb.get_item(TableName=stack.table_name, Key=key)["Item"]


def test_each_platform_calls_with_its_own_key_or_not_at_all(
    stack, tenant, other_tenant, provider, model
):
    other_tenant.add_provider_key(model.provider_id, "sk-of-the-other")
    other_tenant.fund(1)
    created(tenant.chat(model))
    created(other_tenant.chat(model))
    keyless = stack.new_tenant().chat(model, api_key=model.api_key)
    assert refusal(keyless) == (404, "model_not_found", "model")
    assert "provider key" in keyless.text
    assert keys_seen(provider) == [model.api_key, "sk-of-the-other"]


def test_an_unknown_model_gets_a_short_error_with_no_configuration(
    tenant, provider, model, new_provider
):
    fallback = add_fallback(tenant, model, new_provider())
    reply = tenant.chat("no-such-model")
    assert refusal(reply) == (404, "model_not_found", "model")
    assert "no-such-model" in reply.text
    assert reply.json()["error"]["request_id"] == reply.headers["x-request-id"]
    for private in (model.api_key, model.provider_slug, provider.url, fallback["api_key"]):
        assert private not in reply.text


def test_a_changed_or_deleted_key_binds_the_next_call(tenant, provider, model):
    path = f"{tenant.path}/llm-configs/{model.config_id}"
    created(tenant.chat(model))
    created(tenant.http.patch(path, json={"api_key": " sk-replaced\r\n"}))
    created(tenant.chat(model))
    created(tenant.http.patch(path, json={"is_active": False}))
    assert tenant.chat(model).status_code == 404
    created(tenant.http.patch(path, json={"is_active": True}))
    created(tenant.chat(model))
    tenant.http.delete(path)
    assert tenant.chat(model).status_code == 404
    assert keys_seen(provider) == [model.api_key, "sk-replaced", "sk-replaced"]


def test_a_key_deleted_during_a_cache_fill_is_not_cached(stack, tenant, model):
    deletions = []

    def delete_after_the_read(call):
        asked = json.dumps(call.params.get("ExpressionAttributeValues", {}))
        if f'{tenant.id}#llm_configs"' in asked and not deletions:
            deletions.append(tenant.http.delete(f"{tenant.path}/llm-configs/{model.config_id}"))

    with stack.intercept(after=delete_after_the_read):
        created(tenant.chat(model))
    assert [reply.status_code for reply in deletions] == [204]
    assert tenant.chat(model).status_code == 404


@pytest.mark.parametrize("across", ["records", "platforms"])
def test_a_moved_ciphertext_does_not_decrypt(stack, tenant, other_tenant, provider, model, across):
    created(tenant.chat(model))
    thief = tenant if across == "records" else other_tenant
    target = provider.serve(thief)
    secret = json.loads(stored_item(stack, tenant, model.config_id)["doc"]["S"])["secret"]
    item = stored_item(stack, thief, target.config_id)
    item["doc"]["S"] = json.dumps(json.loads(item["doc"]["S"]) | {"secret": secret})
    stack.dynamodb.put_item(TableName=stack.table_name, Item=item)

    reply = thief.chat(target)
    assert refusal(reply)[:2] == (503, "unavailable")
    assert "cannot be decrypted" in reply.text
    thief.add_provider_key(target.provider_id, "sk-sound")
    created(thief.chat(target))
    assert keys_seen(provider) == [model.api_key, "sk-sound"]


def test_without_kms_nothing_is_called_stored_or_charged(stack, tenant, provider, model):
    configs = f"{tenant.path}/llm-configs"
    with stack.intercept(lambda call: call.service == "kms" and call.fail("KMSInternalException")):
        assert refusal(tenant.chat(model))[:2] == (503, "unavailable")
        stored = tenant.http.post(configs, json={"provider_id": model.provider_id, "api_key": "k"})
        assert stored.status_code == 503
    assert not provider.requests
    assert created(tenant.http.get(configs))["total"] == 1
    assert [float(row["estimated_cost_usd"]) for row in log_rows(tenant)] == [0]


def test_without_dynamodb_a_warm_call_is_not_admitted(stack, tenant, provider, model):
    created(tenant.chat(model))
    stack.settle()
    with stack.intercept(lambda call: call.service == "dynamodb" and call.fail()):
        assert refusal(tenant.chat(model))[:2] == (503, "unavailable")
    assert len(provider.requests) == 1


def test_without_the_cache_calls_fail_over_and_changes_bind(stack, tenant, provider, model):
    second = tenant.add_provider_key(model.provider_id, "sk-second")
    created(tenant.chat(model))
    stack.stop_cache()
    provider.enqueue(error(500))
    created(tenant.chat(model))
    deleted = tenant.http.delete(f"{tenant.path}/llm-configs/{second['id']}")
    assert deleted.headers["tollgate-cache-invalidation"].startswith("failed")
    provider.enqueue(error(500))
    assert tenant.chat(model).status_code == 502
    assert keys_seen(provider) == [model.api_key, model.api_key, "sk-second", model.api_key]


@pytest.mark.parametrize("protocol", ["openai", "gemini"])
def test_a_planted_key_and_prompt_are_found_nowhere(stack, tenant, provider, protocol):
    key, prompt = f"sk-planted-{uuid.uuid4().hex}", f"confidential-{uuid.uuid4().hex}"
    with stack.logs() as logs:
        model = provider.serve(tenant, protocol=protocol, api_key=key)
        configs = f"{tenant.path}/llm-configs"
        provider.enqueue(*(error(status, f"Bad key {key}") for status in (400, 401, 404, 503, 500)))
        replies = [tenant.chat(model, prompt, stream=stream) for stream in (False, True) * 2]
        replies.append(tenant.http.post(f"{configs}/{model.config_id}/test"))
        replies.append(tenant.chat(model, prompt))
        patience = {"timeout_seconds": 0.1}
        created(stack.admin.patch(f"/v1/admin/providers/{model.provider_id}", json=patience))
        provider.enqueue(chat(Gate()))
        replies.append(tenant.chat(model, prompt))
        assert replies[-1].status_code == 504
        replies.append(tenant.http.post(configs, json={"provider_id": "x", "api_key": f"{key} é"}))
        for path in ("llm-configs", "logs", "audit-logs"):
            replies.append(tenant.http.get(f"{tenant.path}/{path}"))

    assert all(key in str(sent.headers) and key not in sent.path for sent in provider.requests)
    places = {
        "table": str(stack.table_items()),
        "cache": str(stack.cache_items()),
        "logs": logs.getvalue(),
        "replies": str([(reply.text, reply.headers) for reply in replies]),
    }
    assert all(model.config_id in text for text in places.values())
    for secret in (key, base64.b64encode(key.encode()).decode()[:40], prompt):
        assert [place for place, text in places.items() if secret in text] == []


@pytest.mark.parametrize(
    ("prompt", "said", "kept"),
    [
        ("My card is 4111 1111 1111 1111, thanks", "Bad: card is 4111 1111 1111;", "Bad:[prompt];"),
        (
            "Call Ana today",
            "Unknown name 'Ana' for role user",
            "Unknown name '[prompt]' for role user",
        ),
        ("PIN 4711", "Cannot parse PIN 4711.", "Cannot parse [prompt]."),
        ("秘密", "Bad input \\u79d8\\u5bc6", "Bad input [prompt]"),
        ("Hello", "'tools' isn't supported", "'tools' isn't supported"),
    ],
)
def test_a_logged_reason_quotes_no_prompt(stack, tenant, provider, model, prompt, said, kept):
    provider.enqueue(error(400, said))
    request_id = tenant.chat(model, prompt).headers["x-request-id"]
    stack.settle()
    found = created(tenant.http.get(f"{tenant.path}/requests/{request_id}"))
    assert [attempt["reason"] for attempt in found["attempts"]] == [kept]
