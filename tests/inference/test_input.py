"""Bodies and paths as clients really send them."""

import gzip
import json
import zlib

import pytest

from tests.inference.support import HELLO, add_fallback, refusal
from tests.support.callers import created
from tests.support.provider import error
from tests.support.vendors import says, serve_as
from tollgate.inference import counting

CHAT = "/v1/chat/completions"
STRICT = {"tollgate-strict": "true"}


@pytest.mark.parametrize(
    ("encoding", "pack"), [("gzip", gzip.compress), ("deflate", zlib.compress), ("gzip", bytes)]
)
def test_a_compressed_body_is_unpacked(tenant, provider, model, encoding, pack):
    body = pack(json.dumps({"model": model.slug, "messages": HELLO}).encode())
    created(tenant.http.post(CHAT, content=body, headers={"Content-Encoding": encoding}))
    assert provider.requests[0].json["messages"] == HELLO


@pytest.mark.parametrize("pack", [gzip.compress, zlib.compress])
def test_a_compressed_body_must_be_whole_and_fit_once_unpacked(tenant, pack):
    def post(body):
        return tenant.http.post(CHAT, content=body, headers={"content-encoding": "gzip"})

    large = post(pack(b" " * 5_000_000 + b"{}"))
    assert refusal(large)[:2] == (413, "request_too_large")
    assert "once unpacked" in large.text
    assert refusal(post(pack(b'{"model": "m"}')[:-6]))[:2] == (400, "invalid_json")


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        (rb"cut \ud83d", "cut \ufffd"),
        (rb"\uDE00 \uD83D\uDE00 \ud83d\ud83d\ude00", "\ufffd \U0001f600 \ufffd\U0001f600"),
        (rb"\\ud83d \\\ud83d", "\\ud83d \\\ufffd"),
        (b"raw \xed\xa0\xbd", "raw \ufffd"),
    ],
)
def test_half_a_surrogate_pair_becomes_a_replacement(tenant, provider, model, sent, read):
    body = json.dumps({"model": model.slug, "messages": HELLO}).encode().replace(b"Hello", sent)
    created(tenant.http.post(CHAT, content=body))
    assert provider.requests[0].json["messages"][0]["content"] == read


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("/v1/v1/chat/completions", "base URL to {base}/v1 "),
        ("/chat/completions", "base URL to {base}/v1 "),
        ("/v1/chat/completions/chat/completions", "base URL to {base}/v1 "),
        ("/embeddings/", "the route is /v1/embeddings"),
        ("/v1/v1/messages", "base URL to {base}, without /v1"),
        ("/v1/models", "takes GET, not POST"),
    ],
)
def test_a_wrong_base_url_is_named(stack, tenant, path, advice):
    reply = tenant.http.post(path, json={})
    assert refusal(reply)[:2] == (404, "not_found")
    assert advice.format(base=stack.base_url) in reply.json()["error"]["message"]


def test_a_valid_key_on_an_unknown_route_is_audited(stack, tenant):
    tenant.http.get("/v1/nothing")
    stack.settle()
    rows = created(tenant.http.get(f"{tenant.path}/audit-logs?status=404"))["data"]
    assert [(row["endpoint"], row["api_key_id"]) for row in rows] == [
        ("/v1/nothing", tenant.key_id)
    ]


@pytest.mark.parametrize("protocol", ["gemini", "openai"])
def test_token_ids_for_a_text_embedder_name_the_clients_setting(tenant, provider, protocol):
    model = provider.serve(tenant, protocol=protocol, kind="embedding")
    provider.always(error(400, "invalid input type"))

    def message_for(given):
        reply = tenant.http.post("/v1/embeddings", json={"model": model.slug, "input": given})
        return reply.json()["error"]["message"]

    assert "check_embedding_ctx_length=False" in message_for([[9906, 1917]])
    assert "check_embedding_ctx_length" not in message_for(["Hello"])


@pytest.mark.parametrize("stream", [False, True])
def test_an_adjusted_hint_is_listed_or_under_strict_refused(tenant, provider, stream):
    model = serve_as("anthropic", provider, tenant)
    provider.always(says("anthropic", "Hi"))
    assert "tollgate-adjusted" not in tenant.chat(model, stream=stream).headers
    assert tenant.chat(model, stream=stream, seed=7).headers["tollgate-adjusted"] == "seed"

    tenant.http.headers.update(STRICT)
    assert refusal(tenant.chat(model, stream=stream, seed=7)) == (422, "validation_error", "seed")
    assert len(provider.requests) == 2
    tenant.http.headers["tollgate-strict"] = "yes please"
    assert refusal(tenant.chat(model))[2] == "tollgate-strict"


@pytest.mark.parametrize(
    ("dialect", "prompt"),
    [("responses", {"input": "Hi"}), ("messages", {"messages": HELLO, "max_tokens": 50})],
)
def test_every_dialect_lists_and_refuses_alike(tenant, provider, dialect, prompt):
    model = serve_as("anthropic", provider, tenant, "claude-opus-4-7")
    provider.always(says("anthropic", "Hi"))
    path, body = f"/v1/{dialect}", {"model": model.slug, "temperature": 0.1, **prompt}
    assert tenant.http.post(path, json=body).headers["tollgate-adjusted"] == "temperature"
    assert tenant.http.post(path, json=body, headers=STRICT).status_code == 422
    assert ["temperature" in sent.json for sent in provider.requests] == [False]


def test_counting_has_a_limit_of_its_own(tenant, model, monkeypatch):
    monkeypatch.setattr(counting, "COUNTS_A_MINUTE", 1)
    body = {"model": model.slug, "messages": HELLO}
    replies = [tenant.http.post("/v1/messages/count_tokens", json=body) for _ in range(2)]
    assert [reply.status_code for reply in replies] == [200, 429]
    created(tenant.chat(model))


def test_adjustments_are_those_of_the_provider_that_served(tenant, provider, new_provider):
    model, spare = serve_as("anthropic", provider, tenant), new_provider()
    fallback = add_fallback(tenant, model, spare)
    body = {"model": model.slug, "messages": HELLO, "seed": 7}
    strict = tenant.http.post(CHAT, json=body, headers=STRICT)
    assert (strict.headers["tollgate-provider"], provider.requests) == (fallback["slug"], [])

    provider.always(error(500))
    reply = tenant.http.post(CHAT, json=body)
    assert (reply.status_code, len(provider.requests)) == (200, 1)
    assert "tollgate-adjusted" not in reply.headers
    assert spare.requests[-1].json["seed"] == 7
