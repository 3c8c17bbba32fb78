"""/v1/embeddings."""

from decimal import Decimal

import pytest

from tests.inference.support import add_fallback, log_rows, refusal
from tests.providers.reference import assert_openai_schema
from tests.support.provider import Reply, error


def vectors(tokens):
    data = [{"index": at, "embedding": [at + 0.5, -0.25]} for at in range(2)]
    return Reply({"data": data, "usage": {"prompt_tokens": tokens}})


def test_embeddings_come_as_floats_or_base64_and_are_billed(tenant, provider):
    model = provider.serve(tenant, kind="embedding")
    provider.always(vectors(tokens=7))
    # Unless told otherwise, the SDK asks for base64 and decodes it.
    decoded = tenant.new_end_user().openai.embeddings.create(model=model.slug, input=["a", "b"])
    assert [item.embedding for item in decoded.data] == [[0.5, -0.25], [1.5, -0.25]]
    assert (decoded.model, decoded.usage.total_tokens) == (model.slug, 7)

    reply = tenant.http.post("/v1/embeddings", json={"model": model.slug, "input": [[1], [2, 3]]})
    assert reply.json()["data"][1]["embedding"] == [1.5, -0.25]
    assert Decimal(reply.headers["tollgate-cost-usd"]) == Decimal("0.000007")
    assert [row["request_type"] for row in log_rows(tenant)] == ["embedding"] * 2
    assert_openai_schema("CreateEmbeddingResponse", reply.json())


def test_embeddings_fail_over_and_estimate_missing_usage(tenant, provider, new_provider):
    model, spare = provider.serve(tenant, kind="embedding"), new_provider()
    add_fallback(tenant, model, spare)
    provider.always(error(503))
    spare.always(vectors(tokens=0))
    reply = tenant.openai.embeddings.create(model=model.slug, input=["some words", "and more"])
    (row,) = log_rows(tenant)
    assert row["prompt_tokens"] == reply.usage.prompt_tokens > 0
    assert (row["provider_model_id"], row["token_count_method"]) == ("spare", "estimated")


def test_what_cannot_be_embedded_is_refused(tenant, provider, model):
    embedder = provider.serve(tenant, kind="embedding")
    claude = provider.serve(tenant, kind="embedding", protocol="anthropic")
    for changes, param in [
        *(({"input": bad}, "input") for bad in (None, "", [], [""], ["a", 1], [[]], ["a"] * 2049)),
        ({"encoding_format": "hex"}, "encoding_format"),
        ({"dimensions": 0}, "dimensions"),
        ({"model": model.slug}, "model"),
        ({"model": claude.slug}, "model"),
    ]:
        body = {"model": embedder.slug, "input": "Hi"} | changes
        reply = tenant.http.post("/v1/embeddings", json=body)
        assert refusal(reply) == (422, "validation_error", param)
    assert not provider.requests


@pytest.mark.parametrize("protocol", ["gemini", "openai"])
def test_token_ids_for_a_text_embedder_name_the_clients_setting(tenant, provider, protocol):
    model = provider.serve(tenant, protocol=protocol, kind="embedding")
    provider.always(error(400, "invalid input type"))

    def message_for(given):
        reply = tenant.http.post("/v1/embeddings", json={"model": model.slug, "input": given})
        return reply.json()["error"]["message"]

    assert "check_embedding_ctx_length=False" in message_for([[9906, 1917]])
    assert "check_embedding_ctx_length" not in message_for(["Hello"])
