"""What a caller may not reach through the platform's account at Anthropic."""

from collections.abc import Mapping

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.messages.errors import NoThread
from tollgate.inference.caller import Caller

_STORED_IDS = frozenset(
    {
        *("file_id", "file_ids", "container_id", "previous_message_id", "conversation_id"),
        *("memory_store_id", "vault_id", "vault_ids", "vector_store_id", "vector_store_ids"),
    }
)
# The caller's own data, in which any name may occur.
_FREE_FORM = frozenset(("input", "input_schema", "input_examples", "schema"))
# The answer does not depend on these, and they name earlier calls or another payer.
_ACCOUNT_FIELDS = ("diagnostics", "fallback_credit_token", "billing_policy")
_ACCOUNT_HEADERS = ("anthropic-workspace-id", "anthropic-user-profile-id")


def confined(caller: Caller, body: Json, headers: Mapping[str, str]) -> tuple[Json, dict[str, str]]:
    """The body and the `anthropic-*` headers that may go on."""
    passed = {name: value for name, value in headers.items() if name.startswith("anthropic-")}
    for name, value in passed.items():
        if not (value.isascii() and value.isprintable()):
            raise Invalid(name[:200], f"The header `{name[:200]}` must be plain ASCII.")
    # A thread's earlier turns would be billed, yet be in no hold and at only one provider.
    if body.get("thread") not in (None, {"type": "create"}):
        raise NoThread
    if _demands_advisor(body):
        problem = "The advisor tool calls another model, so `tool_choice` cannot demand it."
        raise Invalid("tool_choice", problem)
    # With fallbacks another model could answer, outside the key's scopes and this model's prices.
    left_out = ["thread", "fallbacks"]
    if caller.auth.end_user_id or caller.auth.key_type != "platform":
        left_out += [*_ACCOUNT_FIELDS, *_ACCOUNT_HEADERS]
        if param := _stored_thing(_without(body, left_out)):
            raise Invalid(
                param,
                f"`{param}` names something stored at the provider, whose account all of a "
                "platform's end users share. Send the content itself, or use a platform key.",
            )
    caller.adjust(*(name for name in left_out if body.get(name) or passed.get(name)))
    return _without(body, left_out), _without(passed, left_out)


def _demands_advisor(body: Json) -> bool:
    """Otherwise it is left out, as is every tool that has no price."""
    tools = body.get("tools") or ()
    advisors = [tool.get("name") for tool in tools if str(tool.get("type")).startswith("advisor")]
    match body.get("tool_choice"):
        case {"type": "any"}:
            return bool(advisors)
        case {"type": "tool", "name": name}:
            return name in advisors
    return False


def _without(fields: Json, names: list[str]) -> Json:
    return {name: value for name, value in fields.items() if name not in names}


def _stored_thing(body: Json) -> str | None:
    match body.get("container"):
        case None:
            pass
        case dict(container) if not container.get("id") and _are_built_in(container.get("skills")):
            pass
        case _:
            return "container"
    found = _path_to_id(body)
    return found and found.lstrip(".")[:200]


def _are_built_in(skills: object) -> bool:
    if not isinstance(skills, list):
        return skills is None
    return all(isinstance(skill, dict) and skill.get("type") == "anthropic" for skill in skills)


def _path_to_id(value: object) -> str | None:
    """Every field is searched, since the vendor adds new places for the same ids."""
    if isinstance(value, list):
        for index, member in enumerate(value):
            if found := _path_to_id(member):
                return f"[{index}]{found}"
    elif isinstance(value, dict):
        for name, member in value.items():
            if name in _STORED_IDS and member:
                return f".{name}"
            is_nested = isinstance(member, list | dict) and name not in _FREE_FORM
            if is_nested and (found := _path_to_id(member)):
                return f".{name}{found}"
    return None
