"""Settings that an answer can do without. Each function changes the request that it is given."""

from collections.abc import Collection

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.parameters import OUTPUT_LIMITS, expect, optional
from tollgate.providers.profiles.profile import EFFORTS, THINKING_OFF, Profile, allows

COMMON_FIELDS = frozenset(
    (*OUTPUT_LIMITS, "model", "messages", "stream", "stream_options", "temperature", "top_p")
) | {"stop", "tools", "tool_choice", "response_format", "reasoning_effort"}
_SAMPLERS = (
    *("temperature", "top_p", "top_k", "frequency_penalty", "presence_penalty"),
    *("logit_bias", "logprobs", "top_logprobs"),
)
# The answer would be another without these, so they are never dropped.
_ESSENTIAL = ("n", "functions", "function_call", "modalities", "audio", "messages", "tools")
# Values that ask for nothing, and that many clients always send.
_NEUTRAL: dict[str, tuple[object, ...]] = {
    **dict.fromkeys(("n", "temperature", "top_p"), (1,)),
    **dict.fromkeys(("frequency_penalty", "presence_penalty", "top_logprobs"), (0,)),
    **dict.fromkeys(("logprobs", "store"), (False,)),
    "parallel_tool_calls": (True,),
    "modalities": (["text"],),
    "service_tier": ("auto", "default"),
    "verbosity": ("medium",),
}
_MOST_STOPS = 64


def drop(request: Json, name: str, adjustments: Adjustments) -> None:
    value = request.pop(name, None)
    if value not in (None, [], {}, *_NEUTRAL.get(name, ())):
        if name in _ESSENTIAL:
            raise Invalid(name, f"This model does not support '{name}'. Leave it out.")
        adjustments.note(name)


def takes(profile: Profile, fields: Collection[str] | None, name: str) -> bool:
    is_known = fields is None or name in fields or name in COMMON_FIELDS
    return is_known and name not in profile.refused_fields


def fit_fields(
    request: Json, profile: Profile, fields: Collection[str] | None, adjustments: Adjustments
) -> None:
    for name in [name for name in request if not takes(profile, fields, name)]:
        if name not in OUTPUT_LIMITS:  # The limit is what bounds the bill.
            drop(request, name, adjustments)
    fit_service_tier(request, profile, adjustments)


def fit_service_tier(request: Json, profile: Profile, adjustments: Adjustments) -> None:
    tiers = profile.service_tiers
    if tiers is not None and request.get("service_tier") not in tiers:
        drop(request, "service_tier", adjustments)


def fit_sampling(
    request: Json, profile: Profile, adjustments: Adjustments, *, reasoning: bool
) -> None:
    """These fields have the same names in every dialect."""
    if not allows(profile.sampling, reasoning=reasoning):
        for name in _SAMPLERS:
            drop(request, name, adjustments)
        return
    if profile.max_temperature is not None:
        for name, most in (("temperature", profile.max_temperature), ("top_p", 1)):
            value = request.get(name)
            if isinstance(value, int | float) and not 0 <= value <= most:
                request[name] = min(max(value, 0), most)
                adjustments.note(name)
    if profile.one_sampler and None not in (request.get("temperature"), request.get("top_p")):
        is_default = request["temperature"] == 1 and "temperature" not in adjustments.names
        drop(request, "temperature" if is_default else "top_p", adjustments)


def nearest_effort(levels: Collection[str], asked: str) -> str | None:
    """Of two that are as near, the one towards `high`. Reasoning is never turned off unasked."""
    if asked in levels:
        return asked
    able = [place for place, level in enumerate(EFFORTS) if level in levels and level != "none"]
    if asked not in EFFORTS or not able:
        return None
    wanted, high = EFFORTS.index(asked), EFFORTS.index("high")
    return EFFORTS[min(able, key=lambda place: (abs(place - wanted), abs(place - high)))]


def fitted_effort(
    profile: Profile, asked: str | None, name: str, adjustments: Adjustments
) -> str | None:
    if asked is None or profile.efforts is None:
        return asked
    effort = nearest_effort(profile.efforts, asked)
    is_off_anyway = asked == "none" and not (profile.efforts or profile.reasons_unasked)
    if effort != asked and not is_off_anyway:
        adjustments.note(name)
    return effort


def fit_effort(request: Json, profile: Profile, adjustments: Adjustments) -> None:
    """Reads Anthropic's `thinking` and OpenRouter's `reasoning` as an effort, where it must."""
    if profile.is_lenient and profile.efforts is None:
        return
    name, asked = "reasoning_effort", optional(request, "reasoning_effort", str)
    for other in () if profile.is_lenient else ("reasoning", "thinking"):
        is_native = other == "thinking" and profile.thinks_as_claude
        if not is_native and isinstance(request.get(other), dict):
            settings = request.pop(other)
            if asked is None:
                name, asked = other, _effort_in(settings, profile)
    request.pop("reasoning_effort", None)
    if effort := fitted_effort(profile, asked, name, adjustments):
        request["reasoning_effort"] = effort


def effort_for_budget(tokens: object) -> str:
    if not isinstance(tokens, int):
        return "medium"
    return "low" if tokens < 4096 else "medium" if tokens < 16384 else "high"


def _effort_in(settings: Json, profile: Profile) -> str | None:
    if settings.get("type") in THINKING_OFF or settings.get("enabled") is False:
        return "none"
    if isinstance(effort := settings.get("effort"), str):
        return effort
    effort = effort_for_budget(settings.get("budget_tokens", settings.get("max_tokens")))
    # A budget names no level, so the nearest is a translation and not an adjustment.
    return nearest_effort(profile.efforts or EFFORTS, effort) or effort


def split_stops(profile: Profile, given: object, name: str) -> tuple[list[str], list[str]]:
    """The stop sequences that the model takes, and those that it does not."""
    listed = [given] if isinstance(given, str) else expect(given or [], list, name)
    taken: list[str] = []
    left: list[str] = []
    for index, stop in enumerate(listed):
        if expect(stop, str, f"{name}[{index}]"):
            has_room = profile.max_stops is None or len(taken) < profile.max_stops
            (taken if has_room and (profile.blank_stops or stop.strip()) else left).append(stop)
    if len(left) > _MOST_STOPS:
        raise Invalid(name, f"'{name}' holds too many sequences. Send at most {_MOST_STOPS}.")
    return taken, left
