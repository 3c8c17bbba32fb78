"""A Messages request on its way to a provider that speaks Messages too."""

from collections.abc import Iterable, Mapping, Sequence

from tollgate.base.types import Json
from tollgate.inference.exchange import Attempt, Exchange, Upstream
from tollgate.inference.upstream import Relayed
from tollgate.providers import exchange
from tollgate.providers.anthropic import native
from tollgate.providers.anthropic.adapter import AnthropicAdapter
from tollgate.providers.anthropic.fitting import fit_messages
from tollgate.providers.model import Reply, Target, is_billable, token_count
from tollgate.providers.parameters import refuse_respelled
from tollgate.providers.transport import Request

_BETAS = "anthropic-beta"
# What a call is authorized and held for.
_GOVERNED = frozenset(("model", "max_tokens", "messages", "system", "tools", "stream"))
# The count refuses these.
_NOT_COUNTED = (
    *("max_tokens", "stream", "temperature", "top_p", "top_k", "stop_sequences", "metadata"),
    *("service_tier", "inference_geo", "container", "diagnostics", "fallback_credit_token"),
)


class PassedThrough(Exchange):
    dialect = "messages"

    def __init__(self, body: Json, headers: Mapping[str, str]) -> None:
        betas = map(str.strip, headers.get(_BETAS, "").split(","))
        super().__init__(body, tuple(filter(None, betas)))
        self._headers = {name: value for name, value in headers.items() if name != _BETAS}

    def check(self, target: Target) -> Iterable[str]:
        refuse_respelled(self.body, _GOVERNED)
        adapter = AnthropicAdapter(target)
        fit_messages(target, self.body, adapter.adjustments)
        return adapter.adjustments.names

    def fetch(self, attempt: Attempt) -> Reply:
        adapter = AnthropicAdapter(attempt.target)
        request = self._request(adapter, "/messages", attempt.body, attempt.betas)
        reply = exchange.fetch(adapter, request, attempt.answer_by)
        with exchange.keeping_usage(adapter, lambda: native.final_usage(reply.get("usage"))):
            return native.read_message(reply, attempt.slug)

    def open(self, attempt: Attempt) -> Upstream:
        adapter, relay = AnthropicAdapter(attempt.target), native.EventRelay(attempt.slug)
        request = self._request(adapter, "/messages", attempt.body, attempt.betas)
        stream = exchange.open_stream(
            adapter, request, relay, attempt.deadline, first_chunk_by=attempt.answer_by
        )
        return Relayed(stream, relay)

    def produced_bytes(self, reply: Json) -> int:
        blocks = (block for block in reply["content"] if isinstance(block, dict))
        return sum(map(native.written_bytes, blocks))

    def count(self, target: Target, deadline: float) -> int | None:
        adapter = AnthropicAdapter(target)
        request = self._request(
            adapter, "/messages/count_tokens", self.body, self.betas, _NOT_COUNTED
        )
        reply = exchange.fetch(adapter, request, deadline)
        return token_count(reply, "input_tokens") if is_billable(reply, "input_tokens") else None

    def _request(
        self,
        adapter: AnthropicAdapter,
        path: str,
        body: Json,
        betas: Sequence[str],
        left_out: Sequence[str] = (),
    ) -> Request:
        sent = fit_messages(adapter.target, body, adapter.adjustments)
        sent = {name: value for name, value in sent.items() if name not in left_out}
        request = adapter.request(path, sent | {"model": adapter.target.model})
        request.headers.update(self._headers)
        if betas:
            request.headers[_BETAS] = ",".join(betas)
        return request
