"""A request as a provider that has the Responses API gets it."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from pydantic_core import to_json

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.items import CONTENT_FIELDS, type_of
from tollgate.inference.exchange import Attempt, Exchange
from tollgate.inference.upstream import Relayed, Upstream
from tollgate.providers import exchange
from tollgate.providers.adapter import has_responses_api
from tollgate.providers.model import ProviderError, Reply, Target, credible, token_count
from tollgate.providers.openai_responses import endings
from tollgate.providers.openai_responses.adapter import ResponsesAdapter
from tollgate.providers.openai_responses.events import ResponseEvents
from tollgate.providers.openai_responses.request import LEAST_OUTPUT
from tollgate.providers.profiles.lookup import profile_for
from tollgate.providers.transport import Request

T = TypeVar("T")

# Of the vendors that we know, only these have the tools and items that follow.
_WITH_ALL_TOOLS = ("openai", "openrouter", "other")
_NEWER_TYPES = {
    *("custom", "namespace", "tool_search", "apply_patch", "local_shell", "configuration_update"),
    *CONTENT_FIELDS.keys() - {"message", "reasoning", "function_call", "function_call_output"},
}
# A client that sends an SDK's own objects back adds these, and nulls.
_ADDED_BY_SDKS = ("parsed", "parsed_arguments")
_WITHOUT_NULLS = ("message", "reasoning", "function_call", "function_call_output")
_TEXT_PARTS = ("text", "input_text", "output_text")
# OpenAI refuses an item whose id is of another form.
_ID_FORMS = {
    kind: re.compile(rf"{prefix}[\w-]{{1,60}}", re.ASCII)
    for kind, prefix in (("message", "msg"), ("function_call", "fc"), ("custom_tool_call", "ctc"))
}
_CANNOT_DECRYPT = re.compile(r"encrypted.content|decrypt", re.IGNORECASE)
# OpenAI wants reasoning and the item that it led to together, if it can tell that item by its id.
_UNPAIRED = "provided without its required"


def can_pass_through(target: Target, body: Json) -> bool:
    """Otherwise the same provider's chat API does better."""
    if not has_responses_api(target) or body.get("max_output_tokens", LEAST_OUTPUT) < LEAST_OUTPUT:
        return False
    return profile_for(target).vendor in _WITH_ALL_TOOLS or not any(
        type_of(each) in _NEWER_TYPES or each.get("namespace")
        for each in (*body.get("tools", ()), *body["input"])
    )


def native_items(items: Iterable[Json]) -> Iterator[Json]:
    """Without what the provider would refuse in a history that another model or we wrote."""
    for given in items:
        item = {k: v for k, v in given.items() if k != "is_parallel" and (v or k != "status")}
        kind = type_of(item)
        if kind in _WITHOUT_NULLS:
            item = _as_written(item)
        if kind == "message" and isinstance(item.get("content"), list):
            item["content"] = [_part(part, item.get("role")) for part in item["content"]]
        if kind in _ID_FORMS and not _ID_FORMS[kind].fullmatch(str(item.get("id"))):
            item.pop("id", None)
        if kind == "mcp_call" and "function_name" in item:
            call = {"call_id": item.get("call_id"), "name": item["function_name"]}
            yield {"type": "function_call", **call, "arguments": item.get("arguments")}
            result = {"call_id": item.get("call_id"), "output": item.get("output") or ""}
            yield {"type": "function_call_output", **result}
        # With neither, it would be looked for among what the provider has stored.
        elif kind != "reasoning" or item.get("encrypted_content") or item.get("content"):
            yield item


def _as_written(holder: Json) -> Json:
    return {k: v for k, v in holder.items() if v is not None and k not in _ADDED_BY_SDKS}


def _part(part: object, role: object) -> object:
    """A translation takes any of the names of a text, but OpenAI only the one for this role."""
    if not (isinstance(part, dict) and part.get("type") in _TEXT_PARTS):
        return part
    if role == "assistant":
        return _as_written(part) | {"type": "output_text"}
    return {k: v for k, v in part.items() if k != "annotations"} | {"type": "input_text"}


class Native(Exchange):
    """`adjust` is told of what has to be left out once the provider has refused it."""

    dialect = "responses"

    def __init__(self, body: Json, adjust: Callable[[str], None] = lambda field: None) -> None:
        super().__init__(body)
        self._adjust = adjust

    def check(self, target: Target) -> Iterable[str]:
        for name in ("models", "preset"):
            if self.body.get(name):
                problem = f"`{name}` would reach models outside this key's scopes and prices."
                raise Invalid(name, f"{problem} Leave it out.")
        adapter = ResponsesAdapter(target)
        adapter.native_request(self.body, stream=False)
        return adapter.adjustments.names

    def fetch(self, attempt: Attempt) -> Reply:
        def send(adapter: ResponsesAdapter, request: Request) -> Reply:
            reply = exchange.fetch(adapter, request, attempt.answer_by)
            with exchange.keeping_usage(adapter, lambda: endings.read_usage(reply)):
                endings.raise_unless_answered(reply)
                has_output = bool([item["type"] for item in reply["output"]])
                return Reply(reply, credible(endings.read_usage(reply), has_output))

        return self._sent(attempt, send, stream=False)

    def open(self, attempt: Attempt) -> Upstream:
        def send(adapter: ResponsesAdapter, request: Request) -> Upstream:
            reader, by = ResponseEvents(), attempt.answer_by
            stream = exchange.open_stream(
                adapter, request, reader, attempt.deadline, first_chunk_by=by
            )
            return Relayed(stream, reader)

        return self._sent(attempt, send, stream=True)

    def produced_bytes(self, reply: Json) -> int:
        written = (item.get(CONTENT_FIELDS.get(type_of(item), "")) for item in reply["output"])
        return sum(len(to_json(each)) for each in written if each)

    def count(self, target: Target, deadline: float) -> int | None:
        adapter = ResponsesAdapter(target)
        if adapter.profile.vendor != "openai" or target.protocol != "openai":
            return None
        request = adapter.count_of(adapter.native_request(self.body, stream=False))
        return token_count(exchange.fetch(adapter, request, deadline), "input_tokens") or None

    def _sent(
        self, attempt: Attempt, send: Callable[[ResponsesAdapter, Request], T], *, stream: bool
    ) -> T:
        """Nothing shows which account encrypted an item. What this one cannot read is left out."""
        adapter, body, encrypted = ResponsesAdapter(attempt.target), attempt.body, True
        while True:
            try:
                request = adapter.native_request(body, stream=stream, encrypted=encrypted)
                return send(adapter, request)
            except ProviderError as failure:
                if failure.status != 400 or failure.usage:
                    raise
                items, is_unreadable = body["input"], _CANNOT_DECRYPT.search(failure.message)
                kinds = set(map(type_of, items))
                if _UNPAIRED in failure.message or (is_unreadable and "reasoning" in kinds):
                    if (kept := _without_reasoning(items)) == items:
                        raise
                elif is_unreadable and "compaction" in kinds:
                    self._adjust("input")
                    kept = [item for item in items if type_of(item) != "compaction"]
                elif is_unreadable and encrypted:
                    # With none in the input, it is the request for it that was refused.
                    kept, encrypted = items, False
                else:
                    raise
                body = body | {"input": kept}


def _without_reasoning(items: list[Json]) -> list[Json]:
    """And without the ids by which it would be missed."""
    return [
        {k: v for k, v in item.items() if k != "id" or type_of(item) not in _ID_FORMS}
        for item in items
        if type_of(item) != "reasoning"
    ]
