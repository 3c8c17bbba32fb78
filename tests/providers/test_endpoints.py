"""Addresses, credentials, output limits and key checks for each protocol."""

import pytest

from tests.providers.calls import ask, sent
from tests.providers.dialects import MODELS, Answer
from tests.providers.vendor_sdks import HELLO
from tests.providers.wire import KEY, soon
from tollgate.base.errors import Invalid
from tollgate.providers import client
from tollgate.providers.adapter import PROTOCOLS, adapter_for
from tollgate.providers.model import ProviderError, Target

BEARER = ("authorization", f"Bearer {KEY}")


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
