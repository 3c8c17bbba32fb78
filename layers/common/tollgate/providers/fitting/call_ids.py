"""Gives the tool calls of a history ids that the serving model takes."""

import hashlib
import re

from tollgate.providers.profiles.profile import CallIds

_FORMS = {
    "any": re.compile(r".+", re.DOTALL),
    "portable": re.compile(r"[A-Za-z0-9_-]{1,64}"),
    "short": re.compile(r"[A-Za-z0-9_-]{1,40}"),
    "nine": re.compile(r"[A-Za-z0-9]{9}"),
}


class CallNames:
    """An id depends only on the calls before it, so later turns never change an earlier one."""

    def __init__(self, form: CallIds) -> None:
        self._form = form
        self._used: set[str] = set()

    def next(self, given: str) -> str:
        """Some servers number each turn's calls from 0, and Anthropic refuses a repeated id."""
        is_repeated = given in self._used and self._form != "any"
        if is_repeated or not _FORMS[self._form].fullmatch(given):
            seed = f"{len(self._used)} {given}".encode(errors="replace")
            digest = hashlib.sha256(seed).hexdigest()
            given = digest[:9] if self._form == "nine" else f"call_{digest[:24]}"
        self._used.add(given)
        return given
