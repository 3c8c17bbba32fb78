"""Who runs each kind of tool. One that the provider runs adds fees and input of its own."""

import re
from collections.abc import Iterator
from enum import Enum, auto

from tollgate.base.types import Json
from tollgate.metering.pricing.bodies import Dialect, object_at, objects, word_at

# These have OpenAI-compatible servers search by themselves. Only the first can have a price.
SEARCH_FIELDS = ("web_search_options", "search_parameters", "plugins", "enable_search")

_DECLARED = ("", "function", "custom", "namespace")
_BUILT_IN = re.compile(
    r"local_shell|apply_patch|computer(_use_preview)?"
    r"|(bash|text_editor|memory|wait|computer|(computer|browser)_toolset)_\d{8}"
)


class ToolKind(Enum):
    # The caller defines and runs it.
    DECLARED = auto()
    # The caller runs it, and the provider writes its definition into the prompt.
    BUILT_IN = auto()
    # The provider looks among the caller's own tools, for no fee.
    TOOL_SEARCH = auto()
    WEB_SEARCH = auto()
    # Any other, known or not. The catalog has no price for it.
    HOSTED = auto()


_CALLERS_OWN = (ToolKind.DECLARED, ToolKind.BUILT_IN)


def kind_of(tool: Json) -> ToolKind:
    name = word_at(tool, "type")
    if name in _DECLARED:
        return ToolKind.DECLARED
    is_local_shell = name == "shell" and word_at(object_at(tool, "environment"), "type") == "local"
    is_bare_shell = name == "shell" and not tool.get("environment")
    is_for_client = name in ("tool_search", "video_read") and tool.get("execution") == "client"
    if is_local_shell or is_bare_shell or is_for_client or _BUILT_IN.fullmatch(name):
        return ToolKind.BUILT_IN
    if name.startswith("tool_search"):
        return ToolKind.TOOL_SEARCH
    return ToolKind.WEB_SEARCH if name.startswith("web_search") else ToolKind.HOSTED


def is_callers_own(tool: Json) -> bool:
    """With all that it holds, if it is a namespace."""
    return all(kind_of(each) in _CALLERS_OWN for each in (tool, *objects(tool.get("tools"))))


def tools_in(body: Json, dialect: Dialect) -> Iterator[Json]:
    """In Responses, an input item can bring tools too."""
    yield from objects(body.get("tools"))
    if dialect == "responses":
        for item in filter(brings_tools, objects(body.get("input"))):
            yield from objects(item.get("tools"))


def brings_tools(item: object) -> bool:
    return isinstance(item, dict) and item.get("type") in ("additional_tools", "tool_search_output")


def unpriced_update(body: Json) -> str | None:
    """The input item, if any, that turns on a provider's tool or open-ended reasoning midway."""
    for at, item in enumerate(objects(body.get("input"))):
        if item.get("type") == "configuration_update":
            changes = (each for part in object_at(item, "tools").values() for each in objects(part))
            is_own = all(is_callers_own(object_at(each, "definition")) for each in changes)
            if not is_own or object_at(item, "reasoning").get("experimental"):
                return f"input[{at}]"
    return None


def picks_inner_models(body: Json) -> bool:
    """For Groq's Compound to run in place of its own. Its server may read a name in any case."""
    settings = object_at(body, "compound_custom")
    return any(value for name, value in settings.items() if name.casefold() == "models")


def search_field(body: Json) -> str | None:
    return next((name for name in SEARCH_FIELDS if body.get(name) not in (None, False)), None)


def hosted_work(body: Json) -> str | None:
    """The parameter, if any, that has the provider search or run a tool and read the result."""
    kinds = enumerate(map(kind_of, objects(body.get("tools"))))
    hosted = (at for at, kind in kinds if kind not in _CALLERS_OWN)
    return search_field(body) or next((f"tools[{at}].type" for at in hosted), None)


def search_cap(body: Json, dialect: Dialect) -> int | None:
    """The most searches that the caller allows, if they say."""
    if dialect == "messages":
        caps = [tool.get("max_uses") for tool in tools_in(body, dialect) if _searches(tool)]
    else:
        caps = [body.get("max_tool_calls") if dialect == "responses" else None]
    counts = [cap for cap in caps if type(cap) is int and cap > 0]
    return sum(counts) if len(counts) == len(caps) else None


def with_search_cap(body: Json, dialect: Dialect, cap: int) -> Json:
    if dialect == "messages":
        tools = [tool | {"max_uses": cap} if _searches(tool) else tool for tool in body["tools"]]
        return body | {"tools": tools}
    return body | {"max_tool_calls": cap} if dialect == "responses" else body


def _searches(tool: object) -> bool:
    return isinstance(tool, dict) and kind_of(tool) is ToolKind.WEB_SEARCH
