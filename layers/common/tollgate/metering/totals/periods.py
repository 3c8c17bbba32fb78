"""The periods that totals are kept for, and the fewest of them that make up a set of days."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

ALL_TIME = "all"
# Four of these fill a month, so that none straddles two.
_DAYS_IN_A_BLOCK = 8


class Periods(NamedTuple):
    """Those that a day is in, each inside the one before. Their names are stored."""

    all_time: str
    quarter: str
    month: str
    block: str
    day: str


class Term(NamedTuple):
    period: str
    is_added: bool


@lru_cache(maxsize=4096)
def periods_of(day: str) -> Periods:
    """`day` is written as 2027-01-31."""
    year, month, date = day.split("-")
    quarter, block = (int(month) + 2) // 3, (int(date) - 1) // _DAYS_IN_A_BLOCK + 1
    return Periods(ALL_TIME, f"{year}-q{quarter}", day[:7], f"{day[:7]}-b{block}", day)


def terms_for(wanted: Collection[str], active: Collection[str]) -> list[Term]:
    """Periods to add and to subtract, which leave the `wanted` among the `active` days."""
    return _cheapest(sorted(active), 0, set(wanted))[0] if active else []


def _cheapest(days: Sequence[str], level: int, wanted: set[str]) -> tuple[list[Term], list[Term]]:
    """For the days of one period: terms that give those wanted, and terms that give the others."""
    whole = Term(periods_of(days[0])[level], True)
    if wanted.issuperset(days):
        return [whole], []
    if wanted.isdisjoint(days):
        return [], [whole]
    inside: list[Term] = []
    outside: list[Term] = []
    for _, part in groupby(days, lambda day: periods_of(day)[level + 1]):
        giving_wanted, giving_others = _cheapest(list(part), level + 1, wanted)
        inside += giving_wanted
        outside += giving_others

    def whole_less(terms: list[Term]) -> list[Term]:
        return [whole, *(Term(term.period, not term.is_added) for term in terms)]

    return min(inside, whole_less(outside), key=len), min(outside, whole_less(inside), key=len)
