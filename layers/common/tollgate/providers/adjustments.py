"""The names of the fields that were dropped or changed so that a model could take a request."""

import re
from collections.abc import Iterable, Sequence

from tollgate.base.errors import Invalid

_UNFIT_FOR_A_HEADER = re.compile(r"[^\w.\[\]-]", re.ASCII)
_MOST_NAMES, _LONGEST_NAME = 20, 64


class Adjustments:
    """Collects one request's, each once, in the order in which they were made."""

    def __init__(self) -> None:
        self._names: dict[str, None] = {}

    def note(self, *names: str) -> None:
        self._names.update(dict.fromkeys(names))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._names)


def header_value(names: Iterable[str]) -> str:
    """An unknown field is named by the caller, so its name can be anything, and of any length."""
    shown = dict.fromkeys(_UNFIT_FOR_A_HEADER.sub("_", name[:_LONGEST_NAME]) for name in names)
    return ",".join(name or "_" for name in list(shown)[:_MOST_NAMES])


def refuse_adjusted(names: Sequence[str]) -> None:
    """For a caller who wants a request served as it was sent, or not at all."""
    if names:
        listed = header_value(names).replace(",", "', '")
        raise Invalid(
            names[0][:_LONGEST_NAME],
            f"This model cannot take '{listed}' as sent. Change the request, or leave out the "
            "header 'tollgate-strict' to have it adjusted.",
        )
