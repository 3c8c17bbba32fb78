"""A whole chat request that has been fitted to its model, checked and read."""

from collections.abc import Collection
from dataclasses import dataclass, field

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.cache_points import Lifetime, lifetime_at
from tollgate.providers.fitting.hints import COMMON_FIELDS
from tollgate.providers.parameters import expect, optional, output_limit, required
from tollgate.providers.profiles.profile import EFFORTS, Profile
from tollgate.providers.translation.content import Text
from tollgate.providers.translation.conversation import Turn, read_conversation

ANSWER_TOOL = "tollgate_json_answer"


@dataclass(frozen=True, slots=True)
class Tool:
    name: str
    description: str | None
    schema: Json
    strict: bool = False
    cached: Lifetime | None = None


@dataclass(slots=True)
class Prompt:
    system: list[Text]
    turns: list[Turn]
    limit: int | None
    temperature: float | None
    top_p: float | None
    stop: list[str]
    effort: str | None
    parallel_calls: bool
    tools: list[Tool] = field(default_factory=list)
    tool_choice: str = "auto"
    """`auto`, `none` or `required`. The last may be narrowed to `forced_tool`."""
    forced_tool: str | None = None
    wants_json: bool = False
    json_schema: Json | None = None
    answers_by_tool: bool = False
    digest: str = ""
    """Of all that is sent, for a model that binds its thinking to that."""

    def answer_through_tool(self) -> None:
        """For models with no JSON output of their own: the answer is a forced call's arguments."""
        if self.tool_choice == "required":
            return  # This turn ends in one of the caller's tools, not in an answer.
        if not self.tools or self.tool_choice == "none":
            self.forced_tool = ANSWER_TOOL
        schema = self.json_schema or {"type": "object", "additionalProperties": True}
        self.tools.append(Tool(ANSWER_TOOL, "Gives the final answer, as JSON.", schema))
        self.tool_choice, self.answers_by_tool = "required", True

    def ask_for_json(self) -> None:
        self.system.append(Text("Answer with one JSON object only: no prose and no code fence."))


def read_prompt(
    body: Json, protocol: str, own_parameters: Collection[str] = (), profile: Profile | None = None
) -> Prompt:
    """`own_parameters` are those that the calling adapter reads from the body itself."""
    for name in body.keys() - COMMON_FIELDS - set(own_parameters):
        raise Invalid(name, f"The {protocol} protocol does not support '{name}'. Leave it out.")
    conversation = read_conversation(body, protocol, profile)
    effort = optional(body, "reasoning_effort", str)
    if effort is not None and effort not in EFFORTS:
        raise Invalid("reasoning_effort", f"'reasoning_effort' takes {', '.join(EFFORTS)}.")
    prompt = Prompt(
        system=conversation.system,
        turns=conversation.turns,
        limit=output_limit(body),
        temperature=optional(body, "temperature", float),
        top_p=optional(body, "top_p", float),
        stop=_stop_sequences(body.get("stop")),
        effort=effort,
        parallel_calls=optional(body, "parallel_tool_calls", bool) is not False,
    )
    tools = optional(body, "tools", list) or []
    prompt.tools = [_read_tool(tool, f"tools[{index}]") for index, tool in enumerate(tools)]
    _read_tool_choice(prompt, body.get("tool_choice") or "auto")
    _read_response_format(prompt, optional(body, "response_format", dict) or {"type": "text"})
    return prompt


def refuse_single_call(prompt: Prompt, protocol: str) -> None:
    """This and the next are for an added protocol, whose models have no rows in the profiles."""
    if prompt.tools and prompt.tool_choice != "none" and not prompt.parallel_calls:
        problem = f"The {protocol} protocol cannot turn parallel tool calls off."
        raise Invalid("parallel_tool_calls", problem)


def refuse_high_temperature(prompt: Prompt, protocol: str) -> None:
    if prompt.temperature is not None and not 0 <= prompt.temperature <= 1:
        raise Invalid("temperature", f"The {protocol} protocol takes a 'temperature' of 0 to 1.")


def present(fields: Json) -> Json:
    """Without the fields that have nothing to say."""
    return {name: value for name, value in fields.items() if value not in (None, "", [], {})}


def _stop_sequences(stop: object) -> list[str]:
    given = [stop] if isinstance(stop, str) else expect(stop or [], list, "stop")
    return [text for index, text in enumerate(given) if expect(text, str, f"stop[{index}]")]


def _read_tool(given: object, param: str) -> Tool:
    tool = expect(given, dict, param)
    function, within = required(tool, "function", dict, param), f"{param}.function"
    schema = optional(function, "parameters", dict, within) or {"properties": {}}
    return Tool(
        name=required(function, "name", str, within),
        description=optional(function, "description", str, within),
        schema={"type": "object"} | schema,
        strict=bool(optional(function, "strict", bool, within)),
        cached=lifetime_at(tool) or lifetime_at(function),
    )


def _read_tool_choice(prompt: Prompt, choice: object) -> None:
    match choice:
        case "auto" | "none" | "required":
            prompt.tool_choice = str(choice)
        case {"type": "function"}:
            prompt.tool_choice, prompt.forced_tool = "required", _chosen_name(prompt, choice)
        case _:
            problem = "'tool_choice' must be auto, none, required, a function or allowed_tools."
            raise Invalid("tool_choice", problem)
    if prompt.tool_choice == "required" and not prompt.tools:
        raise Invalid("tool_choice", "'tool_choice' demands a tool call, but 'tools' is empty.")


def _chosen_name(prompt: Prompt, choice: object) -> str:
    match choice:
        case {"function": {"name": str(name)}} if any(tool.name == name for tool in prompt.tools):
            return name
    raise Invalid("tool_choice", "'tool_choice' must name a function that is in 'tools'.")


def _read_response_format(prompt: Prompt, given: Json) -> None:
    kind = given.get("type")
    if kind not in ("text", "json_object", "json_schema"):
        problem = "'response_format.type' must be text, json_object or json_schema."
        raise Invalid("response_format.type", problem)
    prompt.wants_json = kind != "text"
    if kind == "json_schema":
        within = "response_format.json_schema"
        wrapper = required(given, "json_schema", dict, "response_format")
        prompt.json_schema = required(wrapper, "schema", dict, within)
        if description := optional(wrapper, "description", str, within):
            prompt.json_schema = {"description": description} | prompt.json_schema
