"""Embeddings on each protocol."""

import struct
from base64 import b64encode

import pytest
from google.genai import types as gemini

from tests.providers.reference import assert_openai_schema
from tests.providers.wire import soon
from tollgate.base.errors import Invalid
from tollgate.providers import client
from tollgate.providers.model import ProviderError, Usage

VECTORS = [[0.5, -1.0], [0.25, 2.0]]
PACKED = [b64encode(struct.pack("<2f", *vector)).decode() for vector in VECTORS]
TITAN, COHERE = "amazon.titan-embed-text-v2:0", "cohere.embed-v4:0"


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


@pytest.mark.parametrize(("protocol", "model"), [("gemini", "m"), ("openai", "mistral-embed")])
def test_token_ids_for_an_embedder_of_text_name_the_clients_setting(wire, protocol, model):
    with pytest.raises(Invalid, match="check_embedding_ctx_length=False"):
        client.check_embed(wire.target(protocol, model), {"input": [[1, 2]]})
    assert client.check_embed(wire.target("gemini"), {"input": "a", "truncate": 1}) == ("truncate",)
