"""A provider that says what it charges is not heard by an end user."""

import pytest

from tests.dialects.responses.vendor import answers, message, serve_natively
from tests.inference.support import HELLO, respond, streamed
from tests.metering.billing.books import logs_of, member_of, new_plan
from tests.providers.wire import sse
from tests.support.provider import Reply

COST = 0.0123456
# As OpenRouter has them in `usage`, and other resellers beside it.
COSTS = {"cost": COST, "cost_details": {"upstream_inference_cost": COST}}
BODIES = {
    "messages": {"messages": HELLO, "max_tokens": 100},
    "chat/completions": {"messages": HELLO, "stream_options": {"include_usage": True}},
    "responses": {"input": "Hello"},
}


def anthropic(request):
    usage = {"input_tokens": 10, "output_tokens": 5, **COSTS}
    text, ending = {"type": "text", "text": "Hi"}, {"stop_reason": "end_turn"}
    message = {"id": "msg_1", "type": "message", "role": "assistant", "usage": usage, **COSTS}
    if not request.json.get("stream"):
        return Reply(message | ending | {"content": [text]})
    events = [
        {"type": "message_start", "message": message | {"content": []}, **COSTS},
        {"type": "content_block_start", "index": 0, "content_block": text | {"text": ""}},
        {"type": "content_block_delta", "index": 0, "delta": text | {"type": "text_delta"}},
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": ending, "usage": usage},
        {"type": "ping", **COSTS},
        {"type": "message_stop", "usage": usage},
    ]
    return streamed(*map(sse, events))


def openai(request):
    counts = {"usage": {"prompt_tokens": 10, "completion_tokens": 5, **COSTS}, **COSTS}
    said, ending = {"role": "assistant", "content": "Hi"}, {"finish_reason": "stop"}
    if not request.json.get("stream"):
        return Reply({"id": "c", "choices": [{"message": said, **ending}], **counts})
    events = [
        {"id": "c", "choices": [{"delta": said}]},
        {"id": "c", "choices": [{"delta": {}, **ending}], **counts},
        {"id": "c", "choices": [], **COSTS},
    ]
    return streamed(*map(sse, events))


@pytest.mark.parametrize("upstream", [anthropic, openai])
def test_no_dialect_passes_on_a_providers_own_figure(tenant, provider, upstream):
    model = provider.serve(tenant, protocol=upstream.__name__)
    provider.always(upstream)
    user = member_of(tenant, new_plan(tenant, 5, markup_percent=50))

    for path, body in BODIES.items():
        for is_streamed in (False, True):
            sent = body | {"model": model.slug, "stream": is_streamed}
            reply = user.http.post(f"/v1/{path}", json=sent)

            assert reply.status_code == 200 and "Hi" in reply.text, reply.text
            assert str(COST) not in reply.text, (path, is_streamed)
    assert [row["price_usd"] for row in logs_of(tenant)] == ["0.000030"] * 6


def test_what_the_platform_pays_is_in_no_event_of_a_response(tenant, provider):
    model = serve_natively(provider, tenant)
    provider.enqueue(answers(message("Hi"), cost=0.987654))
    text = respond(tenant, model, stream=True).text
    assert ("response.completed" in text, "987654" in text) == (True, False)
