"""What the platform's log and the operator's traces are told of each attempt."""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import urlsplit

from tollgate.base.money import Nano, to_usd
from tollgate.inference.caller import Caller
from tollgate.inference.failover import Try
from tollgate.inference.quoting import without_quotes
from tollgate.infra.tracing.spans import Attributes, Span
from tollgate.metering.calls import rows
from tollgate.metering.pricing.bodies import asked_limit
from tollgate.providers.model import Usage
from tollgate.providers.profiles.lookup import profile_for

# OpenTelemetry's names, where they differ from ours: by protocol, or else by vendor.
_BY_PROTOCOL = {"azure": "azure.ai.openai", "bedrock": "aws.bedrock", "gemini": "gcp.gemini"}
_BY_VENDOR = {"deepseek": "deepseek", "groq": "groq", "mistral": "mistral_ai", "xai": "x_ai"}


class Spent(NamedTuple):
    usage: Usage
    cost: Nano
    price: Nano


def for_log(tries: Sequence[Try]) -> list[rows.Try]:
    return [_row(tried) for tried in tries]


def trace(caller: Caller, tries: Sequence[Try], spent: Spent | None) -> None:
    """`spent` is the last try's: those before it used nothing."""
    noted = caller.notes.trace
    if noted is None:
        return
    noted.calls += map(_span, tries)
    noted.attributes |= _money(caller.cost, caller.price)
    noted.attributes |= {f"tollgate.tag.{name}": value for name, value in caller.tags.items()}
    if spent:
        usage = spent.usage
        noted.calls[-1].attributes |= _money(spent.cost, spent.price) | {
            "gen_ai.usage.input_tokens": usage.input_tokens,
            "gen_ai.usage.output_tokens": usage.output_tokens,
            "gen_ai.usage.cache_read.input_tokens": usage.cache_read_tokens,
            "gen_ai.usage.cache_creation.input_tokens": usage.cache_write_tokens,
            "gen_ai.usage.reasoning.output_tokens": usage.reasoning_tokens,
        }


def _row(tried: Try) -> rows.Try:
    failure, target = tried.failure, tried.target
    reason = without_quotes(failure.reason or failure.message, tried.body) if failure else None
    milliseconds = round((tried.ended - tried.sent) * 1000)
    return rows.Try(target.provider_slug, _status(tried), milliseconds, reason, target.model)


def _status(tried: Try) -> int | None:
    given = tried.failure.upstream_status if tried.failure else None
    return given or (200 if tried.answered else None)


def _span(tried: Try) -> Span:
    target, exchange = tried.target, tried.choice.exchange
    operation = "embeddings" if exchange.kind == "embedding" else "chat"
    name = _BY_PROTOCOL.get(target.protocol) or _BY_VENDOR.get(profile_for(target).vendor)
    attributes: Attributes = {
        "gen_ai.operation.name": operation,
        "gen_ai.provider.name": name or target.protocol,
        "gen_ai.request.model": target.model,
        "server.address": urlsplit(target.base_url).hostname,
        "http.response.status_code": _status(tried),
        "tollgate.model": tried.choice.offer.model.slug,
        "tollgate.provider": target.provider_slug,
    }
    if exchange.kind == "chat":
        attributes["gen_ai.request.max_tokens"] = asked_limit(tried.body, exchange.dialect)
    if tried.body.get("stream") is True:
        waited = tried.answered - tried.sent if tried.answered else None
        attributes |= {"gen_ai.request.stream": True, "gen_ai.response.time_to_first_chunk": waited}
    error_code = tried.failure.code if tried.failure else None
    return Span(f"{operation} {target.model}", tried.sent, tried.ended, attributes, error_code)


def _money(cost: Nano, price: Nano) -> Attributes:
    return {"tollgate.cost_usd": to_usd(cost), "tollgate.price_usd": to_usd(price)}
