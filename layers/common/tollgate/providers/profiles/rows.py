"""One line of the table of profiles."""

import re
from typing import Any

Version = tuple[int, int]


class Row:
    """Facts about the models whose name matches `pattern`.

    `at` narrows it to some vendors, separated by spaces, and `since` to a version and later ones.
    """

    def __init__(
        self, pattern: str = "", *, at: str = "", since: Version | None = None, **facts: Any
    ) -> None:
        self._pattern = pattern
        self._vendors = at.split()
        self._since = since
        self.facts = facts

    def covers(self, vendor: str, name: str, version: Version | None) -> bool:
        return (
            (not self._vendors or vendor in self._vendors)
            and (self._since is None or (version is not None and version >= self._since))
            and (not self._pattern or re.search(self._pattern, name) is not None)
        )


def words(text: str) -> tuple[str, ...]:
    return tuple(text.split())
