"""Which roles a model takes, and in which order. No message is ever moved."""

from typing import Any

from tollgate.base.types import Json
from tollgate.providers.adjustments import Adjustments
from tollgate.providers.profiles.profile import Profile

GO_ON = "Continue from exactly where you stopped, without repeating anything."
_INSTRUCTING = ("system", "developer")


def fit_roles(messages: list[Any], profile: Profile) -> list[Any]:
    if profile.system_role == "as_sent" and profile.late_system == "anywhere":
        return messages
    fitted: list[Any] = []
    before: object = None  # The role of the last message that was no instruction.
    after = roles_after(messages) if profile.late_system == "after_user" else None
    for index, message in enumerate(messages):
        if (role := role_of(message)) in _INSTRUCTING:
            stays = takes_system(profile, before, after[index] if after else None)
            if not stays or profile.system_role == "user":
                message = as_user_text(message)
            elif profile.system_role == "system":
                message = message | {"role": "system"}
        else:
            before = role or "unknown"
        is_user = role_of(message) == "user"
        if is_user and not profile.user_after_results and fitted and role_of(fitted[-1]) == "tool":
            fitted.append({"role": "assistant", "content": "OK."})
        fitted.append(message)
    return fitted


def takes_system(profile: Profile, before: object, after: object) -> bool:
    """Between messages of these roles. None stands for either end of the conversation."""
    if before is None or profile.late_system == "anywhere":
        return True
    is_between_turns = before in ("user", "tool") and after in ("assistant", None)
    return profile.late_system == "after_user" and is_between_turns


def roles_after(messages: list[Any]) -> list[object]:
    """For each message, the role of the next that is no instruction."""
    following: list[object] = [None]
    for message in reversed(messages[1:]):
        role = role_of(message)
        following.append(following[-1] if role in _INSTRUCTING else role)
    return following[::-1]


def as_user_text(instruction: Json) -> Json:
    """Tagged, so that the model can tell it from what the user said."""
    content = instruction.get("content")
    if isinstance(content, list):
        content = [
            part | {"text": _tagged(part["text"])} if _is_text(part) else part for part in content
        ]
    elif isinstance(content, str):
        content = _tagged(content)
    return instruction | {"role": "user", "content": content}


def end_with_user(messages: list[Any], adjustments: Adjustments) -> list[Any]:
    """For a model that will not go on with a turn that the caller has begun for it."""
    # `prefix` is how Mistral and DeepSeek are asked for just that.
    if not messages or role_of(messages[-1]) != "assistant" or messages[-1].get("prefix"):
        return messages
    adjustments.note("messages")
    return [*messages, {"role": "user", "content": GO_ON}]


def role_of(message: object) -> object:
    return message.get("role") if isinstance(message, dict) else None


def _is_text(part: object) -> bool:
    return isinstance(part, dict) and isinstance(part.get("text"), str)


def _tagged(text: str) -> str:
    return f"<system>\n{text}\n</system>" if text.strip() else text
