"""Which tags get totals. Callers choose them, so a month has room for only so many.

    totals#allowance   <month>   the tags admitted so far, and how many each end user brought

Without a bound, a new value on each call would cost more to keep than the call itself.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import ConditionFailed, commit
from tollgate.metering.totals.periods import periods_of
from tollgate.metering.totals.sums import Counts, key_of, pack, unpack
from tollgate.metering.totals.views import Group, Grouped, Tag, tag_by_tag

PARTITION = "totals#allowance"
# Pairs of name and value. The second keeps one end user from using up the first.
MOST_TAGS, MOST_FROM_AN_END_USER = 5_000, 250
# Stands in for the tags of a call that were not admitted. No real tag lacks a name.
LEFT_OUT: Tag = ("", "")


class _Month:
    def __init__(self, admitted: Iterable[str] = (), brought: dict[str, int] | None = None) -> None:
        self.admitted, self.brought = set(admitted), Counter(brought)
        self.has_grown = False

    def admits(self, tag: Tag, end_user_id: str) -> bool:
        digest = hashlib.sha256(key_of(*tag).encode()).hexdigest()[:12]
        has_room = not end_user_id or self.brought[end_user_id] < MOST_FROM_AN_END_USER
        if digest not in self.admitted and has_room and len(self.admitted) < MOST_TAGS:
            self.admitted.add(digest)
            self.brought[end_user_id] += 1
            self.has_grown = True
        return digest in self.admitted


class Allowance:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._months: dict[str, _Month] = {}

    def applied_to(self, groups: Iterable[Grouped]) -> list[Grouped]:
        """A group for each tag that is admitted. Done again, it gives the same."""
        tagged = [(group, counts) for group, counts in groups if group.tags]
        # When room runs out, it has gone to the dearest calls.
        tagged.sort(key=lambda each: (-Counts(*each[1]).price, each[0]))
        for group, _ in tagged:
            self._admitted(group)
        # A second pass, since a tag that one end user had no room for may have come with another.
        return tag_by_tag((each._replace(tags=self._admitted(each)), n) for each, n in tagged)

    def save(self, fold: int) -> None:
        earlier = f"{IS_NEW} OR #folds < :folds"
        for name, month in self._months.items():
            if month.has_grown:
                item = {"folds": fold, "tags": pack([sorted(month.admitted), month.brought])}
                with suppress(ConditionFailed):
                    commit(self._store.put(PARTITION, name, item, condition=earlier, values=item))

    def _admitted(self, group: Group) -> list[Tag]:
        month = self._month(periods_of(group.day).month)
        kept = [tag for tag in group.tags if month.admits(tag, group.end_user_id)]
        return kept if len(kept) == len(group.tags) else [*kept, LEFT_OUT]

    def _month(self, name: str) -> _Month:
        if name not in self._months:
            item = self._store.get(PARTITION, name)
            self._months[name] = _Month(*unpack(item["tags"])) if item else _Month()
        return self._months[name]
