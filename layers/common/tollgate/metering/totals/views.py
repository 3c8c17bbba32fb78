"""The ways in which calls are added up. A view's keys are a period, then its columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple, Self

from pydantic_core import from_json, to_json

from tollgate.base.ids import made_at
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.totals.periods import Periods, periods_of
from tollgate.metering.totals.sums import SEPARATOR, Counts, Entry, Sums, add_into, key_of

Tag = tuple[str, str]
Column = Literal["day", "end_user_id", "api_key_id", "model", "tag", "value"]


class Group(NamedTuple):
    """Calls that no report tells apart. An id that they lack is ""."""

    day: str
    end_user_id: str
    api_key_id: str
    model: str
    tags: Sequence[Tag] = ()

    @classmethod
    def parse(cls, key: str) -> Self:
        day, end_user_id, api_key_id, model, tags = key.split(SEPARATOR, 4)
        pairs = [(name, value) for name, value in from_json(tags)] if tags else []
        return cls(day, end_user_id, api_key_id, model, pairs)

    @property
    def key(self) -> str:
        tags = to_json(self.tags).decode() if self.tags else ""
        return key_of(self.day, self.end_user_id, self.api_key_id, self.model, tags)

    @property
    def tag(self) -> str:
        """Of a group that `tag_by_tag` gave."""
        return self.tags[0][0]

    @property
    def value(self) -> str:
        return self.tags[0][1]


Grouped = tuple[Group, Sequence[int]]


def grouped(row: CallRow) -> Grouped:
    day, tags = str(made_at(row.id).date()), sorted(row.tags.items())
    # The lists of format 1 have counts of their own.
    is_listed = row.kind == CallRow.kind
    counts = Counts(
        requests=1,
        errors=int(row.status in ("error", "abandoned")),
        prompt_tokens=row.prompt_tokens,
        completion_tokens=row.completion_tokens,
        cost=row.cost,
        price=row.price,
        logged=int(is_listed),
        charged=int(is_listed and row.cost > 0),
        debits=int(row.is_debit),
        audited=int(row.http_status is not None),
    )
    return Group(day, row.end_user_id or "", row.api_key_id or "", row.model, tags), tuple(counts)


def sums_of(rows: Iterable[CallRow]) -> Sums:
    """By the key of each row's group."""
    return add_into({}, ((group.key, counts) for group, counts in map(grouped, rows)))


def groups_in(sums: Sums) -> list[Grouped]:
    return [(Group.parse(key), counts) for key, counts in sums.items()]


def tag_by_tag(groups: Iterable[Grouped]) -> list[Grouped]:
    return [(group._replace(tags=[tag]), counts) for group, counts in groups for tag in group.tags]


class View(NamedTuple):
    name: str
    periods: Callable[[Periods], Sequence[str]]
    columns: tuple[Column, ...]
    # Large pages suit a view that is read whole, and small ones a view that is looked up in.
    page_bytes: int = 4_000

    @property
    def is_tagged(self) -> bool:
        """It takes groups tag by tag."""
        return "tag" in self.columns

    def entries(self, groups: Iterable[Grouped], only: str | None = None) -> Iterator[Entry]:
        """What the groups add to this view, or to `only` one period of it."""
        for day, of_the_day in groupby(groups, lambda each: each[0].day):
            periods = [it for it in self.periods(periods_of(day)) if only in (None, it)]
            for group, counts in of_the_day if periods else ():
                rest = key_of(*[getattr(group, column) for column in self.columns])
                yield from ((f"{period}{SEPARATOR}{rest}", counts) for period in periods)

    def cells(self, key: str) -> list[str]:
        """The value of each column."""
        return key.split(SEPARATOR, len(self.columns))[1:]


DAYS = View("days", lambda of: [of.all_time], ("day",), 16_000)
MODELS = View("models", tuple, ("model",))
CALLERS = View("callers", tuple, ("end_user_id", "api_key_id"), 64_000)
END_USER_DAYS = View(
    "end_user_days", lambda of: [of.block], ("end_user_id", "day", "api_key_id", "model")
)
TAG_NAMES = View("tag_names", tuple, ("tag",))
TAGS = View("tags", tuple, ("tag", "value"), 16_000)
END_USER_TAGS = View("end_user_tags", lambda of: [of.block], ("end_user_id", "day", "tag", "value"))
STATEMENTS = View("statements", lambda of: [of.month], ("end_user_id", "model"))

# A question goes to the first that has its columns.
VIEWS = (DAYS, MODELS, CALLERS, END_USER_DAYS, TAG_NAMES, TAGS, END_USER_TAGS, STATEMENTS)
