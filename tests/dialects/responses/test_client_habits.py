"""What clients send, and a translation takes, is served when it is passed through too."""

import pytest

from tests.dialects.adjustments import adjusted
from tests.dialects.responses import vendor
from tests.dialects.responses.steps import WEATHER, result_of, said
from tests.dialects.responses.vendor import call, message, outcome, reasoning
from tests.inference.support import log_rows, refusal, respond
from tests.support.callers import created
from tests.support.provider import Reply, chat

ASKED = {"role": "user", "content": "And?"}


def test_usage_may_be_asked_for_as_in_chat(tenant, provider, native, stream):
    options = {"include_usage": True, "include_obfuscation": False}
    reply = respond(tenant, native, stream=stream, stream_options=options)
    assert (outcome(reply)["usage"]["total_tokens"], adjusted(reply)) == (15, set())
    expected = {"include_obfuscation": False} if stream else None
    assert provider.requests[0].json.get("stream_options") == expected


def test_a_text_may_have_any_of_its_names(tenant, provider, native):
    turns = [("system", "text"), ("user", "output_text"), ("assistant", "input_text")]
    given = [{"role": role, "content": [{"type": kind, "text": "Hi"}]} for role, kind in turns]
    created(respond(tenant, native, [*given, ASKED]))
    sent = [item["content"][0]["type"] for item in provider.requests[0].json["input"][:3]]
    assert sent == ["input_text", "input_text", "output_text"]


def test_what_an_sdk_adds_to_the_output_does_not_go_back(tenant, provider, native):
    thought, asked = reasoning(), call("weather", {})
    dumped = [thought | {"content": None}, asked | {"parsed_arguments": {}, "namespace": None}]
    created(respond(tenant, native, [*dumped, result_of(asked)]))
    assert provider.requests[0].json["input"] == [thought, asked, result_of(asked)]


def test_a_tool_choice_may_be_in_anthropics_form(tenant, provider, native):
    for choice in ({"type": "any"}, {"type": "tool", "name": "weather"}):
        created(respond(tenant, native, tools=[WEATHER], tool_choice=choice))
    sent = [request.json["tool_choice"] for request in provider.requests]
    assert sent == ["required", {"type": "function", "name": "weather"}]


def test_an_item_whose_reasoning_the_client_dropped_goes_without_its_id(tenant, provider, native):
    words = "Item 'msg_1' of type 'message' was provided without its required 'reasoning' item."
    unpaired = Reply({"error": {"message": words}}, 400)
    provider.enqueue(unpaired)
    assert said(outcome(respond(tenant, native, [message("Earlier."), ASKED]))) == "Hello."
    again = provider.requests[1].json
    assert ("id" in again["input"][0], again["include"]) == (False, ["reasoning.encrypted_content"])

    provider.always(unpaired)
    assert respond(tenant, native, [message("Earlier."), ASKED]).status_code == 400
    assert len(provider.requests) == 4


def test_a_summary_is_left_out_only_if_this_account_cannot_read_it(
    tenant, provider, native, stream
):
    ours = {"type": "compaction", "encrypted_content": vendor.ENCRYPTED}
    assert adjusted(respond(tenant, native, [ours, reasoning("theirs"), ASKED])) == set()
    assert provider.requests[-1].json["input"] == [ours, ASKED]

    given = [ours | {"encrypted_content": "theirs"}, reasoning("theirs"), ASKED]
    reply = respond(tenant, native, given, stream=stream, temperature=0.1)
    assert (said(outcome(reply)), adjusted(reply)) == ("Hello.", {"input", "temperature"})
    assert len(log_rows(tenant)) == 2
    body = {"model": native.slug, "input": given, "stream": stream}
    strict = tenant.http.post("/v1/responses", json=body, headers={"tollgate-strict": "true"})
    assert refusal(strict) == (422, "validation_error", "input")


def test_codexs_history_is_translated_for_a_vendor_that_lacks_its_items(tenant, provider):
    model = vendor.serve_natively(provider, tenant, "grok-4.6")
    provider.always(chat())
    asked = call("spawn", {}, namespace="agents")
    for earlier in ([asked, result_of(asked)], [{"type": "agent_message", "content": "Done."}]):
        created(respond(tenant, model, [ASKED, *earlier], tools=[]))
    assert {sent.path for sent in provider.requests} == {"/v1/chat/completions"}


@pytest.mark.parametrize("path", ["compact", "input_tokens", "resp_1/cancel"])
def test_a_part_of_the_api_that_is_missing_is_named(tenant, path):
    reply = tenant.http.post(f"/v1/responses/{path}", json={})
    assert reply.status_code == 404
    assert f"Responses API's `{path.rpartition('/')[2]}`" in reply.json()["error"]["message"]
