"""Sending a request's spans to the operator's collector, over OTLP/HTTP.

Lambda freezes a function between invocations, so no thread may batch spans: each request sends
its own. This module is slow to import, and is first imported after a reply.
"""

import os
import re
import time
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from urllib.parse import unquote

from opentelemetry.context import Context
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import ReadableSpan, TracerProvider
from opentelemetry.sdk.trace.export import SpanExportResult
from opentelemetry.trace import Span as SdkSpan
from opentelemetry.trace import SpanKind, StatusCode, Tracer, set_span_in_context
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from tollgate.base.errors import Unavailable
from tollgate.base.settings import settings
from tollgate.base.telemetry import count, logger
from tollgate.infra import aws
from tollgate.infra.tracing.spans import Span

_PATH = "/v1/traces"
_PATIENCE_SECONDS = 2.0
# A function takes no other request while it waits, so a dead collector is seldom waited for.
_REST_SECONDS = 30.0
_SECRET_LIFETIME_SECONDS = 900
_HEADER = re.compile(r"\s*([\w!#$%&'*+.^`|~-]+)\s*=\s*([ -~]*?)\s*", re.ASCII)

# By endpoint: when it may be tried again.
_resting_until: dict[str, float] = {}


def export(request: Span, calls: Sequence[Span], headers: Mapping[str, str]) -> None:
    """`headers` are the request's: its `traceparent` gives the parent, and whether to sample."""
    offset = time.time() - time.monotonic()
    parent = TraceContextTextMapPropagator().extract(headers, Context())
    root = _recorded(request, SpanKind.SERVER, parent, offset)
    inside = set_span_in_context(root, parent)
    spans = [root, *(_recorded(call, SpanKind.CLIENT, inside, offset) for call in calls)]
    sampled = [span for span in spans if isinstance(span, ReadableSpan)]
    if sampled and not _send(sampled):
        count("TracesDropped")


def _recorded(span: Span, kind: SpanKind, parent: Context, offset: float) -> SdkSpan:
    noted = span.attributes | {"error.type": span.error_code}
    attributes = {name: value for name, value in noted.items() if value is not None}
    started, ended = (int((moment + offset) * 1e9) for moment in (span.started, span.ended))
    recorded = _tracer().start_span(span.name, parent, kind, attributes, start_time=started)
    if span.error_code:
        recorded.set_status(StatusCode.ERROR)
    recorded.end(ended)
    return recorded


def _send(spans: Sequence[ReadableSpan]) -> bool:
    config, now = settings(), time.monotonic()
    url = config.otlp_endpoint.rstrip("/").removesuffix(_PATH) + _PATH
    if now < _resting_until.get(url, 0):
        return False
    try:
        period = int(now // _SECRET_LIFETIME_SECONDS)
        result = _exporter(url, config.otlp_headers_secret_arn, period).export(spans)
    except Unavailable:
        result = SpanExportResult.FAILURE
    if result is SpanExportResult.FAILURE:
        _resting_until[url] = time.monotonic() + _REST_SECONDS
    return result is SpanExportResult.SUCCESS


@cache
def _tracer() -> Tracer:
    service = os.environ.get("OTEL_SERVICE_NAME") or "tollgate"
    provider = TracerProvider(resource=Resource.create({"service.name": service}))
    return provider.get_tracer("tollgate")


@lru_cache(maxsize=1)
def _exporter(url: str, secret_arn: str, _period: int) -> OTLPSpanExporter:
    """Made again each period, so that a rotated secret is picked up."""
    return OTLPSpanExporter(
        url,
        certificate_file=os.environ.get("AWS_CA_BUNDLE"),
        headers=_headers_in(secret_arn) if secret_arn else None,
        timeout=_PATIENCE_SECONDS,
    )


def _headers_in(secret_arn: str) -> dict[str, str]:
    """Not by the SDK's reader, which logs a header that it cannot parse."""
    with aws.unavailable_on_failure("Secrets Manager"):
        secret = aws.client("secretsmanager").get_secret_value(SecretId=secret_arn)
    headers = {}
    for pair in filter(str.strip, secret.get("SecretString", "").split(",")):
        if found := _HEADER.fullmatch(unquote(pair)):
            headers[found[1]] = found[2]
        else:
            logger.error("The collector's secret must hold name=value,name=value")
    return headers
