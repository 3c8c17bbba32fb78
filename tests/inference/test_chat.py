"""Chat completions, from a platform's first key to a revoked one."""

from decimal import Decimal

import openai
import pytest

from tests.inference.support import HELLO, USUAL_COST, data_of, keys_seen, log_rows, refusal
from tests.providers.reference import assert_openai_schema
from tests.support.callers import created
from tests.support.provider import TEXT, Gate, chat


@pytest.mark.parametrize("stream", [False, True])
def test_an_end_user_chats_until_their_key_is_revoked(tenant, provider, model, stream):
    user = tenant.new_end_user()

    def ask():
        reply = user.openai.chat.completions.create(model=model.slug, messages=HELLO, stream=stream)
        if not stream:
            return {reply.model}, reply.choices[0].message.content
        chunks = list(reply)
        return {c.model for c in chunks}, "".join(c.choices[0].delta.content or "" for c in chunks)

    assert ask() == ({model.slug}, TEXT)
    assert keys_seen(provider) == [model.api_key]
    assert provider.requests[0].json["model"] == model.provider_model_id

    assert tenant.http.delete(f"{tenant.path}/api-keys/{user.key_id}").status_code == 204
    with pytest.raises(openai.AuthenticationError, match="Invalid API key"):
        ask()
    assert len(provider.requests) == 1


def test_the_first_chunk_arrives_while_the_provider_holds_back_the_second(tenant, provider, model):
    gate = Gate()
    provider.enqueue(chat("first", gate, "second"))
    client = tenant.new_end_user().openai.with_options(timeout=20)
    chunks = client.chat.completions.create(model=model.slug, messages=HELLO, stream=True)
    assert next(chunks).choices[0].delta.content == "first"
    gate.wait_until_reached()
    gate.release()
    assert "".join(chunk.choices[0].delta.content or "" for chunk in chunks) == "second"


def test_a_plain_reply_names_its_provider_and_cost(tenant, model):
    reply = tenant.chat(model)
    assert reply.headers["tollgate-provider"] == model.provider_slug
    assert Decimal(reply.headers["tollgate-cost-usd"]) == USUAL_COST
    assert reply.json()["usage"]["total_tokens"] == 15
    assert_openai_schema("CreateChatCompletionResponse", reply.json())


def test_unknown_parameters_pass_through_on_a_reused_connection(
    tenant, provider, model, monkeypatch
):
    # A connection is given up if the end of its stream is a moment late, as on a busy machine.
    monkeypatch.setattr("tollgate.providers.transport._DRAIN_SECONDS", 30)
    created(tenant.chat(model, min_p=0.05, vendor={"nested": [1, None]}))
    assert data_of(tenant.chat(model, stream=True))[-1] == "[DONE]"
    created(tenant.chat(model))
    assert provider.requests[0].json["min_p"] == 0.05
    assert provider.requests[0].json["vendor"] == {"nested": [1, None]}
    assert len({id(sent.connection) for sent in provider.requests}) == 1


def test_missing_usage_is_estimated_and_marked(tenant, provider, model):
    provider.always(chat("word " * 80, usage=None))
    plain = created(tenant.chat(model))["usage"]
    events = data_of(tenant.chat(model, stream=True, stream_options={"include_usage": True}))
    assert plain == events[-2]["usage"]
    assert 50 <= plain["completion_tokens"] <= 200
    assert [row["token_count_method"] for row in log_rows(tenant)] == ["estimated"] * 2


def test_bad_requests_name_their_cause_and_reach_no_provider(tenant, provider, model):
    embedder = provider.serve(tenant, kind="embedding")
    for changes, param in [
        ({"model": None}, "model"),
        ({"model": " "}, "model"),
        ({"model": embedder.slug}, "model"),
        ({"messages": []}, "messages"),
        ({"messages": None}, "messages"),
        ({"messages": "Hello"}, "messages"),
        ({"messages": [{"content": "Hello"}]}, "messages[0].role"),
        ({"stream": "false"}, "stream"),
        ({"stream_options": {"include_usage": "yes"}}, "stream_options.include_usage"),
        ({"max_tokens": 0}, "max_tokens"),
        ({"max_completion_tokens": True}, "max_completion_tokens"),
        ({"n": 1000}, "n"),
    ]:
        body = {"model": model.slug, "messages": HELLO} | changes
        reply = tenant.http.post("/v1/chat/completions", json=body)
        assert refusal(reply) == (422, "validation_error", param)
    assert refusal(tenant.chat(model, "x" * 4_200_000))[:2] == (413, "request_too_large")
    assert not provider.requests


def test_a_finishing_call_does_not_bring_back_a_narrowed_key(stack, tenant, provider, model):
    key, gate = tenant.new_key(), Gate()
    provider.enqueue(chat("slow", gate, "answer"))
    slow = key.openai.chat.completions.create(model=model.slug, messages=HELLO, stream=True)
    created(tenant.http.patch(key.path, json={"scopes": ["models:use:another"]}))
    gate.release()
    assert list(slow)[-1].choices[0].finish_reason == "stop"
    stack.settle()
    for _ in range(3):
        assert refusal(key.chat(model))[:2] == (403, "scope_denied")
    assert len(provider.requests) == 1


def test_traffic_does_not_lengthen_the_life_of_cached_provider_keys(stack, tenant, model):
    created(tenant.chat(model))
    entry = f"{tenant.id}#llm_configs:ring"
    assert stack.cache.expire(entry, 30)
    created(tenant.chat(model))
    assert 0 < stack.cache.ttl(entry) <= 30
