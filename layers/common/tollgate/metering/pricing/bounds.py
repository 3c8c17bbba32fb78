"""The most input that a call can come to, without the provider's tokenizer."""

import re
from dataclasses import dataclass, replace
from typing import Self

from tollgate.base.types import Json
from tollgate.catalog.models import Model
from tollgate.metering.pricing.bodies import Dialect, object_at, objects, word_at
from tollgate.metering.pricing.prompts import Attachment, measure
from tollgate.metering.pricing.tokens import embedding_inputs, size_of
from tollgate.metering.pricing.tools import (
    ToolKind,
    kind_of,
    search_field,
    tools_in,
    unpriced_update,
)

# These two are for a model whose own the catalog does not give.
# The most that any known model makes of one image: gpt-4o-mini, at 48,169.
_IMAGE_BOUND = 50_000
LARGEST_WINDOW = 1_050_000
# What a chat template adds by itself, and what a provider adds to explain tools or a schema.
_TEMPLATE_BOUND, _TOOLS_BOUND, _BUILT_IN_TOOL_BOUND = 128, 1_024, 8_192
# A tool call in the history may be given a longer id, and a result if it has none.
_MENDED_CALL_BOUND = 96
# xAI puts a system prompt of its own before every conversation.
_HIDDEN_PROMPT_BOUND = 1_024
# The marks that a tokenizer puts around each text to embed.
_EMBEDDING_MARKS = 4
# Vendors call their counts estimates, and a backup may frame the same request a little otherwise.
_COUNT_MARGIN_PERCENT = 10
# No vendor states a most. This is what one search is allowed to bring into the prompt.
_SEARCH_RESULT_BOUND = 32_000
# How often a search among the caller's tools may have the prompt read again.
_TOOL_SEARCH_ROUNDS = 3
# For a call that may search and does not say how often.
DEFAULT_SEARCHES = 5

_FAMILIES = re.compile(r"claude|gpt|gemini|grok|llama|mistral|deepseek|qwen|nova")
_SEARCHES_UNASKED = re.compile(r"compound|sonar|:online|deep-research")
_TOOL_FIELDS = ("tools", "functions", "response_format", "text", "output_config", "output_format")


@dataclass(frozen=True, slots=True)
class InputBound:
    """No token is shorter than a byte, and a message's JSON is longer than its template."""

    text: int
    attachments: tuple[Attachment, ...] = ()
    # What the attachments can come to.
    attached: int = 0
    window: int = LARGEST_WINDOW
    tool_kinds: frozenset[ToolKind] = frozenset()
    # Anthropic bills the whole prompt again after each tool that it runs.
    rereads: bool = False
    caches_for_an_hour: bool = False
    # How often the model may search though the request offers no search.
    own_searches: int = 0

    @classmethod
    def of(cls, body: Json, model: Model, dialect: Dialect, window: int | None = None) -> Self:
        if model.model_kind == "embedding":
            return cls(sum(map(_embedded, embedding_inputs(body))))
        prompt, window = measure(body, dialect), window or model.context_window or LARGEST_WINDOW
        kinds = [kind_of(tool) for tool in tools_in(body, dialect)]
        if name := search_field(body):
            kinds.append(ToolKind.WEB_SEARCH if name == "web_search_options" else ToolKind.HOSTED)
        text = _TEMPLATE_BOUND + prompt.size + _MENDED_CALL_BOUND * _earlier_calls(body, dialect)
        if kinds or any(body.get(name) for name in _TOOL_FIELDS):
            text += _TOOLS_BOUND
        text += _BUILT_IN_TOOL_BOUND * sum(kind is not ToolKind.DECLARED for kind in kinds)
        names = " ".join(config.provider_model_id for config in model.provider_configs)
        text += _HIDDEN_PROMPT_BOUND * ("grok" in names)
        searches_freely = bool(_SEARCHES_UNASKED.search(names))
        if searches_freely or _works_unseen(body):
            kinds.append(ToolKind.HOSTED)
        attached = sum(_at_most(each, model, window) for each in prompt.attachments)
        return cls(
            text,
            tuple(prompt.attachments),
            attached,
            window,
            frozenset(kinds),
            rereads=dialect == "messages",
            caches_for_an_hour=prompt.caches_for_an_hour,
            own_searches=DEFAULT_SEARCHES if searches_freely else int("search-" in names),
        )

    def tokens(self, searches: int = 0, output: int = 0) -> int:
        """`output` is what the model may write between the provider's tools, and read back."""
        if ToolKind.HOSTED in self.tool_kinds:
            return max(self.text, self.window)
        rounds = searches + _TOOL_SEARCH_ROUNDS * (ToolKind.TOOL_SEARCH in self.tool_kinds)
        if not rounds:
            return self._prompt
        found = min(searches * _SEARCH_RESULT_BOUND, self.window)
        if not self.rereads:
            return self._prompt + found
        # Each round reads the prompt and the results so far, which come to half on average.
        each = min(self._prompt + output + found // 2, max(self._prompt, self.window))
        return (rounds + 1) * each

    def measured(self, model: Model) -> Self:
        """With each attachment at what its own pages, pixels or seconds allow."""
        if not any(each.data for each in self.attachments):
            return self
        # Late: few calls get here, and the readers take long to load.
        from tollgate.metering.pricing.files import Measurer

        measurer, attached = Measurer(model), 0
        for each in self.attachments:
            most = _at_most(each, model, self.window)
            attached += min(most, measurer.tokens(each) or most)
        return replace(self, attached=attached)

    def counted(self, count: int | None, model: Model, unread: int = 0) -> Self:
        """By the provider's count, if it gave one. `unread` is the bytes that it may skip."""
        if not count or count < 0:
            return self
        text = count + count * _COUNT_MARGIN_PERCENT // 100 + _TEMPLATE_BOUND + unread
        fetched = tuple(each for each in self.attachments if each.can_change)
        attached = sum(_at_most(each, model, self.window) for each in fetched)
        tighter = replace(self, text=text, attachments=fetched, attached=attached)
        return tighter if tighter._prompt < self._prompt else self

    @property
    def _prompt(self) -> int:
        return max(self.text, min(self.text + self.attached, self.window))


def input_bound(body: Json, model: Model, dialect: Dialect = "chat") -> int:
    return InputBound.of(body, model, dialect).tokens()


def is_one_family(model: Model) -> bool:
    """One vendor's count says little of what another makes of the same prompt."""
    names = (config.provider_model_id.lower() for config in model.provider_configs)
    return len({found[0] for name in names if (found := _FAMILIES.search(name))}) < 2


def _earlier_calls(body: Json, dialect: Dialect) -> int:
    if dialect == "responses":
        return sum(word_at(item, "type").endswith("_call") for item in objects(body.get("input")))
    turns = objects(body.get("messages"))
    if dialect == "chat":
        return sum(len(list(objects(turn.get("tool_calls")))) for turn in turns)
    blocks = (block for turn in turns for block in objects(turn.get("content")))
    return sum(block.get("type") == "tool_use" for block in blocks)


def _works_unseen(body: Json) -> bool:
    """Whether the provider may call other servers or models, or make several passes."""
    is_plain = word_at(object_at(body, "reasoning"), "mode") in ("", "standard")
    is_plain = is_plain and not unpriced_update(body)
    return not is_plain or any(body.get(name) for name in ("mcp_servers", "models", "preset"))


def _at_most(attachment: Attachment, model: Model, window: int) -> int:
    """A small file can fill any context window."""
    return (model.max_image_tokens or _IMAGE_BOUND) if attachment.kind == "image" else window


def _embedded(given: object) -> int:
    return (len(given) if isinstance(given, list) else size_of(given)) + _EMBEDDING_MARKS
