"""Every way from a client's SDK to a vendor: three dialects, whole or streamed, to six APIs."""

import json

import anthropic

from tests.dialects.responses import vendor
from tests.inference.support import streamed
from tests.metering.pricing.samples import SONNET, encoded
from tests.providers import dialects
from tests.providers.wire import sse
from tests.support.provider import Reply, error
from tests.support.vendors import asks_for_a_stream, serve_as

DIALECTS = ("chat", "responses", "messages")
APIS = (*dialects.MODELS, "responses")


def serve(api, provider, tenant, prices=(), upstream=None, **fields):
    fields = {"max_output_tokens": 64_000, "context_window": 1_000_000, **fields}
    prices = SONNET | dict(prices)
    provider.always(reporting(api))
    if api != "responses":
        return serve_as(api, provider, tenant, upstream, prices, **fields)
    model = serve_as("openai", provider, tenant, upstream or "gpt-5.5", prices, **fields)
    vendor.give_responses_api(tenant, model.provider_id)
    return model


def reporting(api, fields=(), text="Hi"):
    """An answer with `fields` where the API reports usage. There is no free count."""
    fields, answer = dict(fields), dialects.Answer(text)

    def reply(request):
        if "count" in request.path or "input_tokens" in request.path:
            return error(404)
        if request.path.endswith("/responses"):
            return vendor.answers(vendor.message(text), **_as_response(fields))(request)
        protocol = "openai" if api == "responses" else api
        if not asks_for_a_stream(request):
            return Reply(dialects.whole(protocol, answer) | fields)
        events = dialects.events(protocol, answer)
        return streamed(*_with_fields(protocol, events, fields))

    return reply


def _as_response(fields):
    written = json.dumps(fields).replace("prompt_tokens", "input_tokens")
    return json.loads(written.replace("completion_tokens", "output_tokens"))


def _with_fields(protocol, events, fields):
    if not fields:
        return events
    if protocol == "bedrock":
        last = dialects._frame({":message-type": "event", ":event-type": "metadata"}, fields)
        return [*events[:-1], last]
    if protocol == "anthropic":
        usage = fields["usage"]
        start = {"type": "message_start", "message": {"id": "m", "usage": usage}}
        end = {"type": "message_delta", "delta": {"stop_reason": "end_turn"}}
        end["usage"] = {"output_tokens": usage["output_tokens"]}
        return [sse(start), *events[1:-2], sse(end), events[-1]]
    if protocol == "gemini":
        return [*events, sse(fields)]
    return [*events[:-2], sse({"choices": []} | fields), events[-1]]


def ask(caller, dialect, model, content="Hello", *, stream=False, limit=200, **fields):
    """Through the dialect's own SDK, which raises at a refusal."""
    turns = [{"role": "user", "content": content}]
    given = {"model": getattr(model, "slug", model), "stream": stream, "extra_body": fields}
    if dialect == "messages":
        with anthropic.Anthropic(
            api_key=caller.key, base_url=caller.stack.base_url, max_retries=0, timeout=60
        ) as sdk:
            return list(sdk.messages.create(messages=turns, max_tokens=limit, **given))
    if dialect == "responses":
        return list(caller.openai.responses.create(input=turns, max_output_tokens=limit, **given))
    return list(caller.openai.chat.completions.create(messages=turns, max_tokens=limit, **given))


def document(dialect, raw, kind="application/pdf"):
    file = {"filename": "a.pdf", "file_data": f"data:{kind};base64,{encoded(raw)}"}
    source = {"type": "base64", "media_type": kind, "data": encoded(raw)}
    return {
        "chat": {"type": "file", "file": file},
        "responses": {"type": "input_file", **file},
        "messages": {"type": "document", "source": source},
    }[dialect]
