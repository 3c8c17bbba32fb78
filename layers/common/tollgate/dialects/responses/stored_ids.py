"""End users share one account at a provider, so they may name nothing that is stored there."""

import re
from hashlib import sha256

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.dialects.responses.items import CONTENT_FIELDS, HOSTED, type_of

_STORED = re.compile(
    r"(\w+_)?(file|container|vector_store|collection|skill|tunnel"
    r"|response|conversation|prompt|approval_request)_ids?"
)
# What is in these is the caller's own data, and the provider does not look it up.
_FREE_FORM = (
    *("parameters", "schema", "output_schema", "input_schema", "arguments", "filters", "headers"),
    *("metadata", "client_metadata"),
)


def without_stored_ids(body: Json) -> Json:
    """Raises `Invalid` for what the answer would depend on, and leaves out mere records."""
    items = [_self_contained(item) for item in body["input"]]
    items = [item for item in items if not (type_of(item) in HOSTED and _stored_id_in(item))]
    sent = body | {"input": items}
    if param := "prompt" if body.get("prompt") else _stored_id_in(sent):
        raise Invalid(
            param[:200],
            f"`{param[:200]}` names something stored at the provider, which an end user's call "
            "cannot use. Send the content itself.",
        )
    return sent


def _self_contained(item: Json) -> Json:
    """An item's id is a reference wherever the provider could fill in more than was sent."""
    kind = type_of(item)
    if item.get("id") and not (kind in CONTENT_FIELDS and item.get(CONTENT_FIELDS[kind])):
        given = str(item["id"])
        digest = sha256(given.encode()).hexdigest()[:40]
        return item | {"id": f"{given.partition('_')[0][:8]}_{digest}"}
    if kind == "message" and isinstance(item.get("content"), list):
        return item | {"content": list(map(_without_citations, item["content"]))}
    return item


def _without_citations(part: object) -> object:
    if isinstance(part, dict) and part.get("annotations") and _stored_id_in(part["annotations"]):
        return part | {"annotations": []}
    return part


def _stored_id_in(outermost: object) -> str | None:
    waiting = [("", outermost)]
    while waiting:
        path, value = waiting.pop()
        if isinstance(value, list):
            waiting += [(f"{path}[{at}]", each) for at, each in enumerate(value)]
        elif isinstance(value, dict):
            for name, member in value.items():
                if member and _names_stored(name.casefold(), member):
                    return f"{path}.{name}".removeprefix(".")
                if isinstance(member, dict | list) and name not in _FREE_FORM:
                    waiting.append((f"{path}.{name}", member))
    return None


def _names_stored(name: str, value: object) -> bool:
    if name == "container":
        return isinstance(value, str) or (isinstance(value, dict) and "id" in value)
    return name.endswith(("_id", "_ids")) and bool(_STORED.fullmatch(name))
