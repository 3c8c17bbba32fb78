"""Spans, as a collector gets them."""

import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.trace.v1.trace_pb2 import Span, Status

from tests.inference.support import USUAL_COST, add_fallback
from tests.support.callers import created
from tests.support.provider import CUT, Gate, Reply, chat, error
from tollgate.infra import aws
from tollgate.infra.tracing import spans
from tollgate.infra.tracing.export import export

TRACE_ID, PARENT_ID = "0af7651916cd43dd8448eb211c80319c", "b7ad6b7169203331"
PROMPT = "my-private-question"


@pytest.fixture
def collector(stack, new_provider, model):
    server = new_provider()
    server.always(Reply())
    with stack.settings(OTLP_ENDPOINT=server.url + "/"):
        yield server


def spans_at(collector, stack):
    """Those of the latest request, its own first."""
    stack.settle()
    sent = collector.requests[-1]
    assert (sent.path, sent.headers["content-type"]) == ("/v1/traces", "application/x-protobuf")
    (resource,) = ExportTraceServiceRequest.FromString(sent.body).resource_spans
    return list(resource.scope_spans[0].spans)


def attributes(span):
    return {
        each.key: getattr(each.value, each.value.WhichOneof("value")) for each in span.attributes
    }


@pytest.mark.parametrize("stream", [False, True])
def test_a_request_and_each_attempt_are_spans_in_the_callers_trace(
    stack, tenant, provider, model, new_provider, collector, stream
):
    fallback, user = add_fallback(tenant, model, new_provider()), tenant.new_end_user()
    provider.enqueue(error(500, f"Could not answer {PROMPT}"))
    user.http.headers["traceparent"] = f"00-{TRACE_ID}-{PARENT_ID}-01"
    reply = user.chat(model, PROMPT, stream=stream, max_tokens=50)

    own, failed, served = three = spans_at(collector, stack)
    assert {span.trace_id.hex() for span in three} == {TRACE_ID}
    assert [span.parent_span_id for span in three] == [bytes.fromhex(PARENT_ID), *[own.span_id] * 2]
    assert [(span.name, span.kind, span.status.code) for span in three] == [
        ("POST /v1/chat/completions", Span.SPAN_KIND_SERVER, Status.STATUS_CODE_UNSET),
        (f"chat {model.provider_model_id}", Span.SPAN_KIND_CLIENT, Status.STATUS_CODE_ERROR),
        ("chat spare", Span.SPAN_KIND_CLIENT, Status.STATUS_CODE_UNSET),
    ]
    attempts = [
        at
        for span in (failed, served)
        for at in (span.start_time_unix_nano, span.end_time_unix_nano)
    ]
    moments = [own.start_time_unix_nano, *attempts, own.end_time_unix_nano]
    assert moments == sorted(moments)
    whose = {
        "tollgate.request_id": reply.headers["x-request-id"],
        "tollgate.platform_id": tenant.id,
        "tollgate.end_user_id": user.id,
        "tollgate.cost_usd": float(USUAL_COST * 10),
    }
    assert attributes(own).items() >= (whose | {"http.response.status_code": 200}).items()
    assert attributes(failed)["error.type"] == "provider_error"
    used = {
        "gen_ai.operation.name": "chat",
        "gen_ai.provider.name": "openai",
        "gen_ai.request.model": "spare",
        "gen_ai.request.max_tokens": 50,
        "gen_ai.usage.input_tokens": 10,
        "gen_ai.usage.output_tokens": 5,
        "tollgate.provider": fallback["slug"],
    }
    assert attributes(served).items() >= (whose | used).items()
    for secret in (PROMPT, "from the provider", user.key, model.api_key, fallback["api_key"]):
        assert secret.encode() not in collector.requests[-1].body


def test_refusals_and_broken_streams_are_traced(stack, tenant, provider, model, collector):
    tenant.chat("no-such-model")
    (own,) = spans_at(collector, stack)
    assert attributes(own)["tollgate.error_code"] == "model_not_found"
    assert (own.status.code, own.parent_span_id) == (Status.STATUS_CODE_UNSET, b"")

    provider.enqueue(chat("Half", CUT))
    tenant.chat(model, stream=True)
    assert [span.status.code for span in spans_at(collector, stack)] == [
        Status.STATUS_CODE_ERROR
    ] * 2


def test_a_trace_that_its_caller_does_not_sample_is_not_sent(stack, tenant, model, collector):
    tenant.http.headers["traceparent"] = f"00-{TRACE_ID}-{PARENT_ID}-00"
    created(tenant.chat(model))
    stack.settle()
    assert not collector.requests


def test_a_collector_that_hangs_delays_no_reply_and_is_then_left_alone(
    stack, tenant, model, collector, monkeypatch
):
    # Longer than the client waits, so a reply that came only after the export would never come.
    monkeypatch.setattr("tollgate.infra.tracing.export._PATIENCE_SECONDS", 600)
    gate = Gate()
    collector.enqueue(Reply([gate, b"{}"], 400))
    with stack.logs() as logs:
        created(tenant.chat(model))
        gate.wait_until_reached()
        gate.release()
        stack.settle()
        created(tenant.chat(model))
    assert len(collector.requests) == 1
    assert logs.getvalue().count('"TracesDropped":') == 2


def test_the_collectors_headers_come_from_a_secret(stack, collector, new_provider, request):
    secrets = new_provider()
    secrets.always(
        Reply({"SecretString": "Authorization=Bearer%20abc==, x-team = one,broken-secret\n"})
    )
    request.addfinalizer(lambda: aws._clients.pop("secretsmanager"))
    variables = {"OTLP_HEADERS_SECRET_ARN": "otlp", "AWS_ENDPOINT_URL_SECRETS_MANAGER": secrets.url}
    with stack.settings(**variables), stack.logs() as logs:
        # Not through a function: only a stack that is deployed with a secret may read it.
        for _ in range(2):
            export(spans.Span("request", 0, 1, {}), [], {})
    assert [sent.json for sent in secrets.requests] == [{"SecretId": "otlp"}]
    headers = collector.requests[0].headers
    assert (headers["authorization"], headers["x-team"]) == ("Bearer abc==", "one")
    assert "broken-secret" not in logs.getvalue()
