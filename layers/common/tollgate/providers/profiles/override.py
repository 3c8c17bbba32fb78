"""The operator's corrections to a profile, as the catalog takes and stores them."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from tollgate.providers.profiles import profile as kinds

_Name = Annotated[str, Field(min_length=1, max_length=200)]


def _fact(description: str, **bounds: Any) -> Any:
    return Field(None, description=description, **bounds)


class ProfileOverride(BaseModel):
    """What a model accepts, where that differs from what Tollgate knows. Null changes nothing."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    vendor: kinds.Vendor | None = _fact(
        "Whose rules a server of the `openai` or `azure` protocol follows. `other` sends "
        "requests as they came."
    )
    model: _Name | None = _fact(
        "The vendor's name for the model, where the provider's id is a deployment or an alias."
    )
    fields: tuple[_Name, ...] | None = _fact(
        "The only chat fields that the server takes, beyond those that every server does.",
        max_length=100,
    )
    refused_fields: tuple[_Name, ...] | None = _fact(
        "More request fields to leave out, such as `seed`.", max_length=100
    )
    refused_in_responses: tuple[_Name, ...] | None = _fact(
        "Fields to leave out of Responses calls, such as `reasoning.context`.", max_length=100
    )
    limit_name: kinds.LimitName | None = _fact("The name under which it honours an output limit.")
    service_tiers: tuple[_Name, ...] | None = _fact(
        "The values of `service_tier` that it takes.", max_length=20
    )
    needs_responses: kinds.ResponsesUse | None = _fact(
        "Which chat calls it takes only through the Responses API: those with tools and a stated "
        "effort, those with tools unless the effort is `none`, or all. `unable` means that "
        "it has only the chat API."
    )
    sampling: kinds.When | None = _fact(
        "When it takes `temperature`, `top_p`, `top_k`, penalties and log probabilities."
    )
    one_sampler: bool | None = _fact("It refuses `temperature` and `top_p` together.")
    max_temperature: float | None = _fact("A higher temperature is lowered to this.", ge=0, le=100)
    max_stops: int | None = _fact(
        "How many stop sequences it takes. Tollgate cuts the answer at the others.", ge=0, le=10_000
    )
    blank_stops: bool | None = _fact("It takes a stop sequence that is all white space.")
    efforts: tuple[kinds.Effort, ...] | None = _fact(
        "Its levels of reasoning. An empty list means that it has no such setting.", max_length=7
    )
    reasoning: kinds.ReasoningForm | None = _fact(
        "The form in which Anthropic, Gemini or Bedrock is told how much to reason."
    )
    reasons_unasked: bool | None = _fact("It reasons when the request names no effort.")
    thinking_off: kinds.ThinkingOff | None = _fact("The `thinking.type` that turns Claude's off.")
    binds_thinking: bool | None = _fact(
        "It refuses its signed thinking once anything before that has changed."
    )
    signs_calls: bool | None = _fact("It wants a thought signature on each turn's first tool call.")
    system_role: kinds.SystemRole | None = _fact(
        "The role under which system and developer messages reach it."
    )
    late_system: kinds.LateSystem | None = _fact(
        "Where it takes a system message in mid-conversation. Elsewhere that becomes user text."
    )
    prefill: kinds.When | None = _fact("When a conversation may end with the assistant's turn.")
    text_parts: bool | None = _fact(
        "It takes a list of text parts in system, assistant and tool messages."
    )
    cache_points: kinds.CachePoints | None = _fact(
        "How cache points reach it: unchanged, not at all, as `prompt_cache_breakpoint` or "
        "`cache_control`, or on Anthropic and Bedrock with a lifetime of at most `5m` or `1h`."
    )
    tool_types: tuple[_Name, ...] | None = _fact(
        "The types of tool that it has on chat calls, beyond `function`.", max_length=50
    )
    forced_tools: kinds.When | None = _fact("When `tool_choice` may demand a call.")
    max_tool_name: int | None = _fact(
        "The longest tool name. Names must then also be letters, digits, `_` and `-`.",
        ge=16,
        le=1000,
    )
    root_unions: bool | None = _fact("It takes `anyOf`, `oneOf` or `allOf` at a tool's root.")
    plain_patterns: bool | None = _fact(
        "It refuses a tool's `pattern` that has look-arounds, named groups or Unicode classes."
    )
    enforces_schemas: bool | None = _fact("It can hold its answer to a JSON Schema.")
    json_with_tools: bool | None = _fact("Gemini takes JSON output and tools in one request.")
    call_ids: kinds.CallIds | None = _fact(
        "The tool call ids that it takes: any; up to 64 (`portable`) or 40 (`short`) letters, "
        "digits, `_` and `-`; or exactly nine letters and digits."
    )
    media_in_results: bool | None = _fact("It takes images and files inside a tool's result.")
    user_after_results: bool | None = _fact("A user's message may directly follow a tool's result.")
