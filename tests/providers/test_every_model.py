"""No ordinary request reaches a catalog model in a form that it refuses, or fails for a hint."""

import copy
import json
import os
from datetime import date
from random import Random

import pytest

from tests.providers import ordinary
from tests.providers.strict.mock import check, protocol_of, strictly
from tests.providers.strict.rules import Refused
from tests.support.callers import created
from tests.support.provider import Reply
from tests.support.vendors import says, serve_as
from tollgate.providers.adapter import chat_adapter_for
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.anthropic.fitting import fit_messages
from tollgate.providers.model import Target
from tollgate.providers.openai.fitting_responses import fit_responses
from tollgate_cli.catalog_sources import known_models

_ON_BEDROCK = (
    *("us.amazon.nova-pro-v1:0", "us.amazon.nova-2-lite-v1:0", "openai.gpt-oss-120b-1:0"),
    *("us.meta.llama4-maverick-17b-instruct-v1:0", "qwen.qwen3-32b-v1:0", "deepseek.v3.2"),
    *("us.openai.gpt-6-sol", "us.xai.grok-4.6"),
)
_EACH = 40 if os.environ.get("FUZZ_DEPTH") in ("ci", "deep") else 10
_HI = {"type": "output_text", "text": "Hi", "annotations": []}
_RESPONSE = {
    "id": "resp_1",
    "object": "response",
    "status": "completed",
    "output": [{"type": "message", "id": "msg_1", "role": "assistant", "content": [_HI]}],
    "usage": {"input_tokens": 20, "output_tokens": 10},
}


def _offers():
    """Each vendor with the id of each chat model that it serves."""
    for model in known_models(date(2026, 12, 1)):
        for slug, config in model.configs.items() if model.kind == "chat" else ():
            yield {"google": "gemini"}.get(slug, slug), config["provider_model_id"]
            if slug == "anthropic":
                yield "bedrock", f"global.anthropic.{model.slug}-v1:0"
            if slug == "openai":
                yield "azure", model.slug
    yield from (("bedrock", name) for name in _ON_BEDROCK)


OFFERS = list(_offers())
VENDORS = sorted({vendor for vendor, _ in OFFERS})
# Whose ids of models other servers use too.
_NAMED_IN_SLUG = ("groq", "openrouter")


def _assert_whole(vendor, model, body, sent):
    """Nothing that was said is lost, and no signature reaches a model that did not make it."""
    text = json.dumps(sent)
    assert all(word in text for word in ordinary.words_in(body))
    assert "by-gemini" not in text or vendor == "gemini"
    assert "by-claude" not in text or "claude" in model


def _assert_fits(vendor, model, path, body, sent):
    try:
        check(vendor, path, sent)
    except Refused as refusal:
        pytest.fail(f"{model}: {refusal}\n{json.dumps(body)}\n{json.dumps(sent)}")
    _assert_whole(vendor, model, body, sent)


@pytest.mark.parametrize("vendor", VENDORS)
def test_chat_requests_fit_each_models_rules(vendor):
    for model in (model for each, model in OFFERS if each == vendor):
        slug = vendor if vendor in _NAMED_IN_SLUG else "acme"
        has_responses = vendor in ("openai", "azure")
        target = Target(
            protocol_of(vendor), "https://proxy.example/v1", "k", model, slug, 8000, has_responses
        )
        chance = Random(model)
        for _ in range(_EACH):
            body = ordinary.chat_request(chance)
            given = copy.deepcopy(body)
            request = chat_adapter_for(target, body).chat_request(body, stream=False)
            _assert_fits(vendor, model, request.url, body, request.body)
            assert body == given


@pytest.mark.parametrize(
    ("vendor", "path", "make", "fit"),
    [
        ("anthropic", "/messages", ordinary.messages_request, fit_messages),
        ("openai", "/responses", ordinary.responses_request, fit_responses),
    ],
)
def test_native_requests_fit_each_models_rules(vendor, path, make, fit):
    for model in (model for each, model in OFFERS if each == vendor):
        target, chance = Target(vendor, "https://proxy.example", "k", model, "acme"), Random(model)
        for _ in range(_EACH):
            body = make(chance) | {"model": model}
            given = copy.deepcopy(body)
            _assert_fits(vendor, model, path, body, fit(target, body, Adjustments()))
            assert body == given


def test_the_rules_refuse_such_requests_as_they_come():
    chance, refused = Random(0), 0
    for _ in range(50):
        try:
            check("openai", "/chat/completions", ordinary.chat_request(chance) | {"model": "gpt-5"})
        except Refused:
            refused += 1
    assert refused > 45


@pytest.mark.slow
@pytest.mark.parametrize("vendor", VENDORS)
def test_every_dialect_is_served_by_each_model(stack, tenant, provider, vendor):
    protocol, failures = protocol_of(vendor), []

    def hello(request):
        return Reply(_RESPONSE) if "/responses" in request.path else says(protocol, "Hi")

    provider.always(strictly(vendor, hello))
    dialects = {
        "/v1/chat/completions": ordinary.chat_request,
        "/v1/messages": ordinary.messages_request,
        "/v1/responses": ordinary.responses_request,
    }
    for upstream in (model for each, model in OFFERS if each == vendor):
        named = {"profile": {"vendor": vendor}} if vendor in _NAMED_IN_SLUG else {}
        model = serve_as(protocol, provider, tenant, upstream, named, max_output_tokens=8000)
        if vendor in ("openai", "azure"):
            path = f"/v1/admin/providers/{model.provider_id}"
            created(stack.admin.patch(path, json={"responses_api": True}))
        chance = Random(upstream)
        for path, make in dialects.items():
            body = make(chance) | {"model": model.slug}
            reply = tenant.http.post(path, json=body)
            if reply.status_code == 200:
                _assert_whole(vendor, upstream, body, provider.requests[-1].json)
            else:
                failures.append(f"{upstream} {path} {reply.text}")
    assert not failures, "\n".join(failures)
