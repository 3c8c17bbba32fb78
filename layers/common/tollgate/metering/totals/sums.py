"""Counters by key: the one shape that totals have, in memory and in the table."""

import zlib
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from operator import add
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from tollgate.base.money import Nano

# Only a key's last part may hold it.
SEPARATOR = "\t"


class Counts(NamedTuple):
    """The order is part of the stored format."""

    requests: int = 0
    errors: int = 0
    prompt_tokens: int = 0
    completion_tokens: int = 0
    cost: Nano = 0
    price: Nano = 0
    # Rows of format 2: all, and those in the wallet's ledger, a budget's and the audit trail.
    logged: int = 0
    charged: int = 0
    debits: int = 0
    audited: int = 0


# The values are in the order of Counts. Making each one of those would double the time of a report.
Sums = dict[str, Sequence[int]]
Entry = tuple[str, Sequence[int]]


def key_of(*parts: str) -> str:
    return SEPARATOR.join(parts)


def add_into(sums: Sums, entries: Iterable[Entry]) -> Sums:
    """A sum that comes to nothing is dropped."""
    for key, counts in entries:
        known = sums.get(key)
        total = tuple(map(add, known, counts)) if known else counts
        if any(total):
            sums[key] = total
        elif known:
            del sums[key]
    return sums


def negated(entries: Iterable[Entry]) -> Iterable[Entry]:
    return ((key, [-count for count in counts]) for key, counts in entries)


def within(entries: Sequence[Entry], low: str, high: str) -> Sequence[Entry]:
    """Of sorted entries, those from `low` up to `high`."""
    return entries[bisect_left(entries, (low,)) : bisect_left(entries, (high,))]


def total_of(many: Iterable[Sequence[int]]) -> Counts:
    return Counts(*map(sum, zip(*many, strict=True)))


def by_name(counts: Sequence[int]) -> Counter[str]:
    return Counter(dict(zip(Counts._fields, counts, strict=True)))


def pack(value: object) -> bytes:
    return zlib.compress(to_json(value))


def unpack(packed: bytes) -> Any:
    return from_json(zlib.decompress(packed))


def pack_sums(sums: Mapping[str, Sequence[int]]) -> bytes:
    """Sorted, and a counter at a time, they compress best."""
    keys = sorted(sums)
    return pack([keys, *zip(*(sums[key] for key in keys), strict=True)])


def unpack_sums(packed: bytes) -> Sums:
    keys, *counters = unpack(packed)
    return dict(zip(keys, zip(*counters, strict=True), strict=True))
