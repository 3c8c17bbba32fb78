"""Keeping out of a call what would cost more at the provider than the catalog can price."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from tollgate.base import clock
from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.catalog.models import Tariff
from tollgate.metering.pricing.bodies import Priceable, object_at, objects, word_at
from tollgate.metering.pricing.tools import (
    SEARCH_FIELDS,
    ToolKind,
    brings_tools,
    is_callers_own,
    kind_of,
    picks_inner_models,
    unpriced_update,
)
from tollgate.providers.adjustments import refuse_adjusted

LONG_CONTEXT_BETA = "context-1m"

# The values that cost no more than the listed prices.
_STANDARD = {
    "service_tier": ("", "auto", "default", "flex", "standard", "standard_only", "on_demand"),
    "inference_geo": ("", "global"),
    "speed": ("", "standard"),
}
_REFUSED = (
    # These pick another model, or overrule `n` or the output limit, on some compatible servers.
    *("models", "preset", "n_cmpl", "n_predict", "max_new_tokens", "num_predict"),
    # These have the provider do work, or read input, that no limit in the request bounds.
    *SEARCH_FIELDS[1:],
    *("mcp_servers", "container", "compaction", "thread", "multi_agent", "data_sources"),
    "access_programs",
)
# A field that no vendor has yet, but whose name says that it buys something. And `fallbacks`.
_SOUNDS_PRICED = re.compile(r"(^|_)(tier|speed|fast|priority|premium|fallbacks|advisor)($|_)")
_FREE_EDITS = "clear_"
_NEED_TOOLS = ("tools", "tool_choice", "parallel_tool_calls")


@dataclass(frozen=True, slots=True)
class Screened:
    body: Json
    betas: tuple[str, ...]
    # The names of what was left out.
    adjusted: tuple[str, ...]


def screen(call: Priceable, has_budget: bool) -> Screened:
    """An unpriced tool is always left out. Under a budget, so is an unpriced hint.

    What the answer depends on cannot be left out, so under a budget it is a 422.
    """
    today = clock.now().date()
    screening = _Screening(call.body, [config.on(today) for config in call.configs], has_budget)
    betas = call.betas
    if call.model.model_kind == "chat":
        screening.leave_out_tools()
    if call.dialect == "messages":
        screening.leave_out_added_tools()
    if has_budget:
        screening.refuse_unpriced()
        screening.leave_out_hints()
        if not _prices_long_context(call, screening.tariffs):
            betas = tuple(beta for beta in betas if not beta.startswith(LONG_CONTEXT_BETA))
    adjusted = (*screening.adjusted, *(["anthropic-beta"] if betas != call.betas else []))
    if call.is_strict:
        refuse_adjusted(adjusted)
    return Screened(screening.body, betas, adjusted)


def without_search(body: Json) -> Screened:
    """Without its search tools, unless `tool_choice` names one."""
    screening = _Screening(body, [], has_budget=False)
    screening.leave_out_tools()
    return Screened(screening.body, (), tuple(screening.adjusted))


def refuse_unpriced(body: Json) -> None:
    """For a model that has only token prices."""
    _Screening(body, [], has_budget=True).refuse_unpriced()


class _Screening:
    def __init__(self, body: Json, tariffs: Sequence[Tariff], has_budget: bool) -> None:
        self.body, self.tariffs, self._has_budget = body, tariffs, has_budget
        self.adjusted: list[str] = []

    def leave_out_tools(self) -> None:
        items = self.body.get("input")
        if isinstance(items, list) and any(map(brings_tools, items)):
            kept = [
                self._with_priced_tools(item, f"input[{at}].") if brings_tools(item) else item
                for at, item in enumerate(items)
            ]
            self.body = self.body | {"input": kept}
            self.body = self._with_priced_tools(self.body)
        elif (body := self._with_priced_tools(self.body)) is not self.body:
            self.body = body if body["tools"] else _without(body, *_NEED_TOOLS)

    def leave_out_added_tools(self) -> None:
        """In Messages, a turn can define a tool. None that the provider runs is held for there."""
        turns = list(objects(self.body.get("messages")))
        if not any(
            _adds_hosted_tool(part) for turn in turns for part in objects(turn.get("content"))
        ):
            return
        kept = []
        for turn in turns:
            parts = list(objects(turn.get("content")))
            if not any(map(_adds_hosted_tool, parts)):
                kept.append(turn)
            elif others := [part for part in parts if not _adds_hosted_tool(part)]:
                kept.append(turn | {"content": others})
        self._replace("messages", kept)

    def refuse_unpriced(self) -> None:
        if name := next(self._unpriced(), None):
            raise Invalid(
                name,
                f"'{name}' can cost more than the model's listed prices, "
                "so it cannot be used under a budget. Leave it out.",
            )

    def leave_out_hints(self) -> None:
        for name in list(self.body):
            is_unknown = name not in _STANDARD and _SOUNDS_PRICED.search(name)
            if is_unknown and self.body[name] is not None:
                self._replace(name, None)
        if not self._is_priced("speed"):
            self._replace("speed", None)
        options = object_at(self.body, "prompt_cache_options")
        if options.get("ttl") not in (None, "30m"):
            self._replace("prompt_cache_options", _without(options, "ttl"))
        # Compaction has the model read and sum up the prompt first, beyond the output limit.
        management = self.body.get("context_management")
        if isinstance(management, dict):
            edits = list(objects(management.get("edits")))
            free = [edit for edit in edits if word_at(edit, "type").startswith(_FREE_EDITS)]
            if free != edits:
                self._replace("context_management", free and management | {"edits": free})
        elif management:
            self._replace("context_management", None)

    def _unpriced(self) -> Iterator[str]:
        body = self.body
        yield from (name for name in _REFUSED if _is_set(body.get(name)))
        if picks_inner_models(body):
            yield "compound_custom.models"
        if body.get("web_search_options") is not None and not self._prices_searches():
            yield "web_search_options"
        yield from (name for name in ("service_tier", "inference_geo") if not self._is_priced(name))
        if word_at(object_at(body, "reasoning"), "mode") not in ("", "standard"):
            yield "reasoning.mode"
        if object_at(body, "reasoning").get("experimental"):
            yield "reasoning.experimental"
        if item := unpriced_update(body):
            yield item
        for at, tool in enumerate(objects(body.get("tools"))):
            if not self._may_pass(tool):
                yield f"tools[{at}].type"

    def _with_priced_tools(self, holder: Json, path: str = "") -> Json:
        tools = holder.get("tools")
        if not isinstance(tools, list):
            return holder
        unpriced = [
            at
            for at, tool in enumerate(tools)
            if isinstance(tool, dict) and not self._may_pass(tool)
        ]
        has_others = len(unpriced) < len(tools) or bool(path)
        left_out = [at for at in unpriced if not self._is_chosen(tools[at], has_others)]
        if self._has_budget and left_out != unpriced:
            name = f"{path}tools[{min(set(unpriced) - set(left_out))}].type"
            raise Invalid(
                name,
                f"'tool_choice' asks for a tool that the provider runs ('{name}'). The catalog "
                "has no price for it, so it cannot be used under a budget.",
            )
        self.adjusted += [f"{path}tools[{at}]" for at in left_out]
        if not left_out:
            return holder
        gone = set(left_out)
        return holder | {"tools": [tool for at, tool in enumerate(tools) if at not in gone]}

    def _is_chosen(self, tool: Json, has_others: bool) -> bool:
        choice = object_at(self.body, "tool_choice")
        if self.body.get("tool_choice") == "required" or choice.get("type") == "any":
            return not has_others
        if choice.get("type") == "tool":
            return choice.get("name") == tool.get("name")
        named = (word_at(each, "type") for each in (choice, *objects(choice.get("tools"))))
        # A choice of `web_search_preview` also names the tool `web_search`, and so on.
        kind = word_at(tool, "type")
        return any(name and (name.startswith(kind) or kind.startswith(name)) for name in named)

    def _may_pass(self, tool: Json) -> bool:
        kind = kind_of(tool)
        if kind is ToolKind.WEB_SEARCH:
            return self._prices_searches()
        is_flat = all(kind_of(each) is ToolKind.DECLARED for each in objects(tool.get("tools")))
        return kind is not ToolKind.HOSTED and is_flat

    def _prices_searches(self) -> bool:
        return bool(self.tariffs) and all(each.usd_per_search is not None for each in self.tariffs)

    def _is_priced(self, name: str) -> bool:
        """At every provider that may come to serve the call."""
        value = word_at(self.body, name)
        is_listed = bool(self.tariffs) and all(value in each.service_tiers for each in self.tariffs)
        return is_listed or value in _STANDARD[name]

    def _replace(self, name: str, value: object) -> None:
        self.body = self.body | {name: value} if value else _without(self.body, name)
        self.adjusted.append(name)


def _prices_long_context(call: Priceable, tariffs: Sequence[Tariff]) -> bool:
    has_it_anyway = (call.model.context_window or 0) >= 1_000_000
    return has_it_anyway or all(tariff.long_context for tariff in tariffs)


def _adds_hosted_tool(part: Json) -> bool:
    if part.get("type") != "tool_addition":
        return False
    added = object_at(object_at(part, "tool"), "definition")
    return not is_callers_own(added)


def _is_set(value: object) -> bool:
    return value is not None and value is not False and value != []


def _without(holder: Json, *names: str) -> Json:
    return {name: value for name, value in holder.items() if name not in names}
