"""Some providers, such as OpenRouter, say in a reply what they charge the platform for it."""

from tollgate.base.types import Json

_WORDS = ("cost", "pricing")


def drop_costs(holder: Json) -> bool:
    """From a reply or an event, and its `usage`: an end user must see only their own price.

    Gives whether there were any.
    """
    found = [
        (within, name)
        for within in (holder, holder.get("usage"))
        if isinstance(within, dict)
        for name in within
        if any(word in name.lower() for word in _WORDS)
    ]
    for within, name in found:
        del within[name]
    return bool(found)
