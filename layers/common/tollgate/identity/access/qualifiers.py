"""The path patterns that narrow a scope to some resources, matched by whole segments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from tollgate.base.ids import as_uuid

_ONE, _ANY = "*", "**"
# Stands for a segment of a resource's name that happens to look like a wildcard.
_UNNAMEABLE = ""


@dataclass(frozen=True)
class Qualifier:
    segments: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        segments = tuple(map(_canonical, text.removesuffix("/").split("/")))
        if not all(segments):
            raise ValueError("its qualifier has an empty segment")
        if any("*" in segment and segment not in (_ONE, _ANY) for segment in segments):
            raise ValueError("`*` and `**` stand for whole segments, not for part of one")
        # A name covers all that is below it too.
        return cls(segments if segments[-1] in (_ONE, _ANY) else (*segments, _ANY))

    def matches(self, resource: str) -> bool:
        if self == EVERYTHING:
            return True
        return len(self.segments) in self._positions_after(_segments_of(resource))

    def reaches_into(self, resource: str) -> bool:
        """Whether it matches the resource or anything below it."""
        return bool(self._positions_after(_segments_of(resource)))

    def includes(self, other: "Qualifier") -> bool:
        """True only if it matches everything that the other does."""
        return len(self.segments) in self._positions_after(other.segments)

    def _positions_after(self, path: Sequence[str]) -> set[int]:
        """How far along the pattern a match can be once `path` is consumed."""
        positions = self._past_optional({0})
        for step in path:
            following = set()
            for position in positions - {len(self.segments)}:
                wanted = self.segments[position]
                if wanted == _ANY:
                    following.add(position)
                elif step != _ANY and wanted in (_ONE, step):
                    following.add(position + 1)
            positions = self._past_optional(following)
        return positions

    def _past_optional(self, positions: set[int]) -> set[int]:
        for position, segment in enumerate(self.segments):
            if segment == _ANY and position in positions:
                positions.add(position + 1)
        return positions


EVERYTHING = Qualifier((_ANY,))


@lru_cache(maxsize=1024)
def any_matches(patterns: tuple[str, ...], resource: str) -> bool:
    return any(Qualifier.parse(pattern).matches(resource) for pattern in patterns)


def _canonical(segment: str) -> str:
    return (len(segment) == 36 and as_uuid(segment)) or segment


def _segments_of(resource: str) -> list[str]:
    return [_UNNAMEABLE if "*" in name else _canonical(name) for name in resource.split("/")]
