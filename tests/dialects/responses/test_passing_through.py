"""/v1/responses on a provider that has the Responses API."""

import json

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.responses import vendor
from tests.dialects.responses.steps import WEATHER, result_of, said, with_part
from tests.dialects.responses.vendor import answers, call, message, outcome, reasoning
from tests.inference.support import add_fallback, data_of, log_rows, refusal, respond, streamed
from tests.metering.billing.books import user_with_budget
from tests.providers.wire import sse
from tests.support.callers import created
from tests.support.provider import CUT, TEXT, Gate, Reply, chat, error
from tests.support.vendors import says, serve_as

SEARCH = {
    "type": "web_search_call",
    "status": "completed",
    "action": {"type": "search", "query": "a"},
}


def test_what_we_do_not_know_passes_both_ways(tenant, provider, native):
    item = {"role": "user", "content": "Hi", "mood": "calm"}
    sent = {"client_metadata": {"a": "b"}, "tools": [{"type": "custom", "name": "patch"}]}
    first, *rest = vendor.events(vendor.response(message("Hello."), novelty=1))
    provider.enqueue(streamed(first, sse({"type": "response.novel", "x": 1}), *rest))

    reply = respond(tenant, native, [item], stream=True, thread_id="t", **sent)

    told = data_of(reply)
    assert {"type": "response.novel", "x": 1} in told
    body = told[-1]["response"]
    assert (body["novelty"], body["model"], body["usage"]["cost"]) == (1, native.slug, 0.00002)
    assert "resp_at_the_provider" not in reply.text
    (request,) = provider.requests
    assert request.json.items() >= (sent | {"input": [item], "model": "gpt-5.5"}).items()
    assert (request.json["store"], adjusted(reply)) == (False, set())
    (row,) = log_rows(tenant)
    assert (row["request_type"], row["metadata"]["response_id"]) == ("response", body["id"])


def test_events_are_relayed_as_they_come(tenant, provider, native):
    gate, told = Gate(), vendor.events(vendor.response(message("Hello.")))
    provider.enqueue(streamed(*told[:4], gate, *told[4:]))
    client = tenant.openai.with_options(timeout=10)
    with client.responses.stream(model=native.slug, input="Hi") as events:
        assert next(e.delta for e in events if e.type == "response.output_text.delta") == "Hello."
        gate.release()
        assert events.get_final_response().output_text == "Hello."


@pytest.mark.parametrize("by", ["id", "references", "items"])
def test_reasoning_is_carried_with_nothing_stored_at_the_provider(
    tenant, provider, native, stream, by
):
    user, thought, asked = tenant.new_end_user(), reasoning(), call("weather", {})
    provider.enqueue(answers(thought, asked))
    first = outcome(respond(user, native, tools=[WEATHER], stream=stream))
    earlier = {
        "id": [],
        "references": [{"type": "item_reference", "id": item["id"]} for item in first["output"]],
        "items": first["output"],
    }[by]
    previous = first["id"] if by == "id" else None

    second = respond(user, native, [*earlier, result_of(asked)], previous_response_id=previous)

    assert said(outcome(second)) == "Hello."
    assert provider.requests[1].json["input"][-3:] == [thought, asked, result_of(asked)]
    for request in provider.requests:
        assert (request.json["store"], "previous_response_id" in request.json) == (False, False)
        assert request.json["include"] == ["reasoning.encrypted_content"]
    neighbour = respond(tenant.new_end_user(), native, [{"id": thought["id"]}])
    assert refusal(neighbour) == (404, "not_found", "input[0].id")


def test_reasoning_of_another_account_is_left_out_and_paid_for_once(
    tenant, provider, native, stream
):
    given = [reasoning("theirs"), message("Earlier."), {"role": "user", "content": "And?"}]
    assert said(outcome(respond(tenant, native, given, stream=stream))) == "Hello."
    del given[1]["id"]
    assert provider.requests[-1].json["input"] == given[1:]
    assert len(log_rows(tenant)) == 1


def test_a_conversation_goes_from_claude_to_openai_and_back(tenant, provider, native):
    claude = serve_as("anthropic", provider, tenant)
    thought, asked = reasoning(), call("weather", {})
    provider.enqueue(
        says("anthropic", calls=[("weather", {})], thought="Look it up."),
        answers(thought, {"id": "ws_1", **SEARCH}, asked),
        says("anthropic", "Sunny."),
    )
    body = outcome(respond(tenant, claude, tools=[WEATHER]))
    for model in (native, claude):
        given = [result_of(body["output"][-1])]
        body = outcome(
            respond(tenant, model, given, tools=[WEATHER], previous_response_id=body["id"])
        )
    assert (said(body), len(provider.requests)) == ("Sunny.", 3)
    assert vendor.ENCRYPTED.encode() not in provider.requests[2].body


def test_background_work_is_done_and_charged_within_the_request(tenant, provider, native, stream):
    reply = respond(tenant, native, background=True, stream=stream)
    assert (outcome(reply)["status"], adjusted(reply)) == ("completed", {"background"})
    assert "background" not in provider.requests[0].json
    assert [row["estimated_cost_usd"] for row in log_rows(tenant)] == ["0.000020"]
    assert stream or reply.headers["tollgate-cost-usd"] == "0.000020"
    fields = {"model": native.slug, "input": "Hi", "background": True, "stream": stream}
    strict = tenant.http.post("/v1/responses", json=fields, headers={"tollgate-strict": "true"})
    assert (refusal(strict), len(provider.requests)) == ((422, "validation_error", "background"), 1)


def test_hints_are_adjusted_and_chats_spellings_are_taken(tenant, provider):
    model = vendor.serve_natively(provider, tenant, "o3")
    shape = {"name": "a", "schema": {"type": "object"}}
    fields = {
        "temperature": 0.1,
        "tools": [{"type": "function", "function": {"name": "weather"}}],
        "response_format": {"type": "json_schema", "json_schema": shape},
    }
    assert adjusted(respond(tenant, model, **fields)) == {"temperature"}
    sent = provider.requests[0].json
    assert (sent["tools"][0]["name"], sent["text"]["format"]["name"]) == ("weather", "a")
    body = {"model": model.slug, "input": "Hi", **fields}
    strict = tenant.http.post("/v1/responses", json=body, headers={"tollgate-strict": "true"})
    assert refusal(strict) == (422, "validation_error", "temperature")


def test_a_limit_too_low_for_the_responses_api_goes_through_chat(tenant, provider):
    model = vendor.serve_natively(provider, tenant, "gpt-4o")
    provider.enqueue(chat())
    assert said(outcome(respond(tenant, model, max_output_tokens=5))) == TEXT


def test_scopes_limits_and_holds_apply(tenant, provider, native):
    scoped = tenant.new_key(scopes=["models:use:another"])
    assert refusal(respond(scoped, native))[:2] == (403, "scope_denied")
    assert refusal(respond(tenant, native, models=["dearer"]))[::2] == (422, "models")
    user = user_with_budget(tenant, 0.004)
    assert refusal(respond(user, native, max_output_tokens=4000))[:2] == (402, "budget_exhausted")
    assert not provider.requests
    created(respond(user, native))
    assert provider.requests[0].json["max_output_tokens"] < 2000
    assert created(user.http.get("/v1/me/budget"))["used_usd"] == 0.00002
    created(tenant.http.put(f"{user.path}/rate-limits", json={"tpm_limit": 100}))
    assert refusal(respond(user, native, "word " * 500))[:2] == (429, "rate_limited")


def test_failover_goes_between_passing_through_and_translating(
    tenant, provider, new_provider, native, stream
):
    spare = new_provider()
    add_fallback(tenant, native, spare)
    out_of_credit = {
        "code": "insufficient_quota",
        "message": "Check your plan and billing details.",
    }
    provider.enqueue(answers(status="failed", error=out_of_credit, usage=None))
    assert said(outcome(respond(tenant, native, stream=stream))) == TEXT

    translated = spare.serve(tenant)
    vendor.give_responses_api(tenant, add_fallback(tenant, translated, provider)["id"])
    spare.enqueue(error(503))
    body = outcome(respond(tenant, translated, stream=stream))
    assert (said(body), body["usage"]["cost"]) == ("Hello.", 0.0002)


def test_a_failed_response_is_charged_for_what_it_used(tenant, provider, native, stream):
    fault = {"code": "server_error", "message": "Oops."}
    provider.enqueue(answers(message("Half"), status="failed", error=fault))
    reply = respond(tenant, native, stream=stream)
    assert outcome(reply)["status"] == "failed" if stream else reply.status_code == 502
    assert log_rows(tenant)[0]["estimated_cost_usd"] == "0.000020"


def test_a_cut_stream_fails_and_is_charged_by_estimate(tenant, provider, native):
    provider.enqueue(streamed(*vendor.events(vendor.response(message("word " * 80)))[:4], CUT))
    reply = respond(tenant, native, stream=True)
    assert [event["sequence_number"] for event in data_of(reply)] == list(range(6))
    failed = outcome(reply)
    assert failed["status"] == "failed"
    assert log_rows(tenant)[0]["completion_tokens"] == 100
    assert tenant.http.get(f"/v1/responses/{failed['id']}").status_code == 404


def test_a_prompt_that_is_too_long_keeps_its_status_after_the_stream_has_opened(
    tenant, provider, native
):
    opening = vendor.events(vendor.response())[0]
    fault = {"code": "context_length_exceeded", "message": "Your input exceeds the context window."}
    provider.enqueue(streamed(opening, sse({"type": "error", "error": fault})))
    assert refusal(respond(tenant, native, stream=True))[:2] == (400, "context_length_exceeded")


def test_searches_and_the_tier_are_charged_and_the_providers_cost_is_hidden(
    tenant, provider, stream
):
    prices = {"usd_per_search": 0.01, "service_tiers": {"flex": 0.5}}
    model = vendor.serve_natively(provider, tenant, prices=prices)
    opened = SEARCH | {"action": {"type": "open_page", "url": "https://a.example"}}
    usage = vendor.USAGE | {"cost": 9, "cost_details": {"upstream_inference_cost": 9}}
    items = [{"id": "ws_1", **SEARCH}, {"id": "ws_2", **opened}, message("Found.")]
    provider.enqueue(answers(*items, service_tier="flex", usage=usage))
    fields = {"tools": [{"type": "web_search"}], "service_tier": "flex", "stream": stream}
    body = outcome(respond(tenant, model, **fields))
    assert (body["usage"]["cost"], "cost_details" in body["usage"]) == (0.01001, False)


def test_a_silent_provider_is_covered_by_keep_alives(tenant, provider, native, monkeypatch):
    monkeypatch.setattr("tollgate.inference.keep_alive.SILENCE_SECONDS", 0.05)
    gate = Gate()
    provider.enqueue(Reply([gate, json.dumps({"error": {"message": "Down."}}).encode()], 500))
    body = {"model": native.slug, "input": "Hi", "stream": True}
    with tenant.http.stream("POST", "/v1/responses", json=body) as reply:
        lines = reply.iter_lines()
        assert next(lines).startswith(":")
        gate.wait_until_reached()
        gate.release()
        named = [line for line in lines if line.startswith("event: ")]
    assert named == ["event: error", "event: response.failed"]


def test_a_vendor_with_part_of_the_api_gets_only_that_part(tenant, provider):
    model = vendor.serve_natively(provider, tenant, "llama-3.3-70b-versatile")
    assert adjusted(respond(tenant, model, tools=[WEATHER])) == set()
    provider.enqueue(chat())
    created(respond(tenant, model, tools=[{"type": "custom", "name": "patch"}]))
    assert [sent.path for sent in provider.requests] == ["/v1/responses", "/v1/chat/completions"]
    assert "include" not in provider.requests[0].json


def test_a_cache_point_reaches_a_model_that_has_them(tenant, provider):
    model = vendor.serve_natively(provider, tenant, "gpt-6-astra")
    mark = {"cache_control": {"type": "ephemeral"}}
    created(respond(tenant, model, **with_part(type="input_text", text="Long.", **mark)))
    tools = [{"type": "function", "function": {"name": "weather"}}]
    created(
        tenant.chat(model, messages=[{"role": "user", "content": "Long.", **mark}], tools=tools)
    )
    for request in provider.requests:
        (part,) = request.json["input"][0]["content"]
        assert part.keys() == {"type", "text", "prompt_cache_breakpoint"}
