"""Bodies and paths as clients really send them."""

import gzip
import json
import zlib

import pytest

from tests.inference.support import HELLO, refusal
from tests.support.callers import created

CHAT = "/v1/chat/completions"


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
