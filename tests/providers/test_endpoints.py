"""Addresses, credentials, output limits, embeddings and key checks for each protocol."""

import struct
from base64 import b64encode

import pytest
from google.genai import types as gemini

from tests.providers.calls import ask, sent
from tests.providers.dialects import MODELS, Answer
from tests.providers.reference import assert_openai_schema
from tests.providers.vendor_sdks import HELLO
from tests.providers.wire import KEY, soon
from tollgate.base.errors import Invalid
from tollgate.providers import client
from tollgate.providers.adapter import PROTOCOLS, adapter_for
from tollgate.providers.model import ProviderError, Target, Usage

BEARER = ("authorization", f"Bearer {KEY}")
VECTORS = [[0.5, -1.0], [0.25, 2.0]]
PACKED = [b64encode(struct.pack("<2f", *vector)).decode() for vector in VECTORS]
TITAN, COHERE = "amazon.titan-embed-text-v2:0", "cohere.embed-v4:0"


def request_to(protocol, base_url, model="m", **body):
    """Built and never sent, so that real vendors' hosts can be named."""
    adapter = adapter_for(Target(protocol, base_url, KEY, model, "acme", max_output_tokens=9000))
    return adapter.chat_request({"messages": HELLO} | body, stream=True)


def test_every_protocol_is_tested():
    assert set(MODELS) == set(PROTOCOLS)


@pytest.mark.parametrize(
    ("protocol", "chat_path", "check_path", "header"),
    [
        ("openai", "/chat/completions", "/models", BEARER),
        ("azure", "/openai/v1/chat/completions", "/openai/v1/models", ("api-key", KEY)),
        ("anthropic", "/v1/messages", "/v1/models", ("x-api-key", KEY)),
        (
            "gemini",
            "/v1beta/models/m%3A0:generateContent",
            "/v1beta/models",
            ("x-goog-api-key", KEY),
        ),
        ("bedrock", "/model/m%3A0/converse", "/foundation-models", BEARER),
    ],
)
def test_paths_and_key_checks(wire, protocol, chat_path, check_path, header):
    ask(wire, protocol, Answer("Hi"), model="m:0")
    wire.reply({"data": []})
    client.check_key(wire.target(protocol), soon())

    chat, check = wire.received
    assert (chat.method, chat.path, check.method, check.path) == (
        "POST",
        chat_path,
        "GET",
        check_path,
    )
    assert header in chat.headers.items() and header in check.headers.items()

    wire.reply({}, 401)
    with pytest.raises(ProviderError, match="rejected the platform's provider key"):
        client.check_key(wire.target(protocol), soon())


@pytest.mark.parametrize(
    ("protocol", "given", "called"),
    [
        ("openai", "/v1/", "/v1/chat/completions"),
        ("anthropic", "/v1", "/v1/messages"),
        ("gemini", "/v1beta/?x=1", "/v1beta/models/m:streamGenerateContent?alt=sse&x=1"),
        ("bedrock", "/", "/model/m/converse-stream"),
        ("azure", "/openai/v1/", "/openai/v1/chat/completions"),
        (
            "azure",
            "?api-version=2024-10-21",
            "/openai/deployments/m/chat/completions?api-version=2024-10-21",
        ),
    ],
)
def test_base_urls_as_people_write_them(protocol, given, called):
    assert request_to(protocol, f"https://host{given}").url == f"https://host{called}"


@pytest.mark.parametrize(
    ("protocol", "base_url", "model", "name"),
    [
        ("openai", "https://api.openai.com/v1", "gpt-4o", "max_completion_tokens"),
        ("openai", "https://proxy.example.com/v1", "o3-mini", "max_completion_tokens"),
        ("azure", "https://x.example.com", "deployment", "max_completion_tokens"),
        ("openai", "http://localhost:11434/v1", "gpt-oss:20b", "max_tokens"),
        ("anthropic", "https://api.anthropic.com", "claude-opus-5", "max_tokens"),
    ],
)
@pytest.mark.parametrize(
    "limits",
    [
        {"max_tokens": 7},
        {"max_completion_tokens": 7},
        {"max_tokens": 7, "max_completion_tokens": 99},
    ],
)
def test_the_output_limit_has_the_name_that_the_vendor_honours(
    protocol, base_url, model, name, limits
):
    body = request_to(protocol, base_url, model, **limits).body
    assert {key: value for key, value in body.items() if key.startswith("max_")} == {name: 7}


@pytest.mark.parametrize(("asked", "allowed"), [(5, 5), (500, 7), (-1, 7)])
def test_a_vendors_own_name_for_the_limit_cannot_raise_it(asked, allowed):
    body = request_to("openai", "http://localhost/v1", max_tokens=7, n_predict=asked).body
    assert body["n_predict"] == allowed


@pytest.mark.parametrize("host", ["api.groq.com", "api.mistral.ai"])
def test_strict_vendors_get_an_echoed_reply_without_the_fields_that_they_refuse(host):
    plain = {"role": "assistant", "content": "Hi"}
    echoed = plain | {"refusal": None, "audio": None, "reasoning_content": "Hmm"}
    body = request_to("openai", f"https://{host}/v1", messages=[echoed, *HELLO]).body
    assert body["messages"] == [plain, *HELLO]


def test_openrouter_cannot_be_told_to_use_other_models():
    with pytest.raises(Invalid, match="outside this key's scopes"):
        request_to("openai", "https://openrouter.ai/api/v1", models=["a/dearer-model"])


def test_anthropic_gets_the_models_own_limit_if_the_caller_sets_none():
    assert request_to("anthropic", "https://host").body["max_tokens"] == 9000


def test_unknown_parameters_reach_an_unknown_server_and_usage_is_always_asked_for(wire):
    options = {"include_usage": False, "other": 1}
    assert sent(wire, "openai", model="m", streamed=True, min_p=0.1, stream_options=options) == {
        "model": "m",
        "messages": HELLO,
        "min_p": 0.1,
        "stream": True,
        "stream_options": {"include_usage": True, "other": 1},
    }
    assert "stream_options" not in sent(wire, "openai", stream_options=options)
    assert "stream_options" not in request_to("openai", "https://api.mistral.ai/v1").body


def _openai_embeddings(vectors):
    data = [{"index": index, "embedding": vector} for index, vector in enumerate(vectors)]
    return [{"data": data[::-1], "usage": {"prompt_tokens": 6}}]


@pytest.mark.parametrize("encoding", [None, "float", "base64"])
@pytest.mark.parametrize(
    ("protocol", "model", "replies", "usage", "dimensions_field"),
    [
        ("openai", "m", _openai_embeddings(VECTORS), Usage(6), "'dimensions': 2"),
        ("azure", "m", _openai_embeddings(PACKED), Usage(6), "'dimensions': 2"),
        ("gemini", "m", [{"embeddings": [{"values": v} for v in VECTORS]}], None, "ity': 2"),
        (
            "bedrock",
            TITAN,
            [{"embedding": vector, "inputTextTokenCount": 3} for vector in VECTORS],
            Usage(6),
            "'dimensions': 2",
        ),
        ("bedrock", COHERE, [{"embeddings": {"float": VECTORS}}], None, "'output_dimension': 2"),
    ],
)
def test_embeddings(wire, protocol, model, replies, usage, dimensions_field, encoding):
    for reply in replies:
        wire.reply(reply)
    body = {"input": ["one", "two"], "dimensions": 2, "encoding_format": encoding}

    reply = client.embed(wire.target(protocol, model), body, soon())

    expected = PACKED if encoding == "base64" else VECTORS
    assert [(i["index"], i["embedding"]) for i in reply.body["data"]] == list(enumerate(expected))
    assert reply.usage == usage
    assert dimensions_field in str(wire.last.body) and "two" in str(wire.last.body)
    if encoding != "base64":  # OpenAI's schema describes only floats.
        assert_openai_schema("CreateEmbeddingResponse", reply.body)


def test_gemini_embeds_in_batches_of_a_hundred(wire):
    for size in (100, 1):
        usage = {"promptTokenCount": size}
        wire.reply({"embeddings": [{"values": [1.0]}] * size, "usageMetadata": usage})

    reply = client.embed(wire.target("gemini"), {"input": [f"t{n}" for n in range(101)]}, soon())

    (last,) = wire.last.body["requests"]
    assert wire.last.path == "/v1beta/models/some-model:batchEmbedContents"
    assert gemini.Content.model_validate(last["content"]).parts[0].text == "t100"
    assert (len(reply.body["data"]), reply.usage) == (101, Usage(101))


def test_a_missing_embedding_is_an_error(wire):
    wire.reply(_openai_embeddings(VECTORS[:1])[0])
    with pytest.raises(ProviderError, match="one embedding for each input"):
        client.embed(wire.target("openai"), {"input": ["one", "two"]}, soon())


@pytest.mark.parametrize(
    ("protocol", "model", "body", "param"),
    [
        ("anthropic", "m", {"input": "x"}, "model"),
        ("bedrock", "amazon.nova-pro-v1:0", {"input": "x"}, "model"),
        ("gemini", "m", {"input": [1, 2]}, "input"),
        ("openai", "m", {"input": "x", "encoding_format": "hex"}, "encoding_format"),
    ],
)
def test_embeddings_that_cannot_be_served(wire, protocol, model, body, param):
    with pytest.raises(Invalid) as raised:
        client.check_embed(wire.target(protocol, model), body)
    assert raised.value.param == param
