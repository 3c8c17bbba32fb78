"""Finding records by the start of a text, at a cost that does not grow with their number.

A repository writes a record's search items with the record. The first release wrote none, so the
first search makes those that are missing. It knows that there are some because each share of the
count of all records has `searchable` beside `n`, and the first release changed only `n`.

    <partition>   !search   `drift`: `n` less `searchable`, when catching up last began
                            `resume`: the id that it has got to, until it has ended
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Generic, TypeVar

from tollgate.base.errors import Unavailable
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.search_keys import folded, id_in, search_partition
from tollgate.infra.storage.writes import commit

R = TypeVar("R", bound=Record)

# Matches are counted this far, or to just past the page that is asked for.
COUNTED = 100
_PROGRESS = "!search"
_CATCH_UP_BATCH = 250


@dataclass(frozen=True)
class Matches(Generic[R]):
    records: list[R]
    total: int
    total_is_exact: bool


def starts_like(record: Record, text: str) -> bool:
    return any(folded(own).startswith(folded(text)) for own in record.search_texts())


def search(
    repository: Repository[R], text: str, limit: int, offset: int, listing: str | None = None
) -> Matches[R]:
    """Up to COUNTED matches come newest first. More come in the order of the text that matched."""
    store, partition = repository.store, search_partition(repository.listing(listing))
    most = max(COUNTED, offset + limit)
    found: dict[str, list[str]] = {}
    for item in store.query(partition, prefix=folded(text), batch=most + 1):
        found.setdefault(id_in(item["sk"]), []).append(item["sk"])
        if len(found) > most:
            break
    ids = sorted(found, reverse=True) if len(found) <= COUNTED else list(found)
    shown = ids[offset : offset + limit]
    records = repository.get_many(shown)
    # What a function of the first release renamed or deleted during a deploy has left its items.
    current = repository.search_items(records)
    stale = {(partition, key) for each in shown for key in found[each]} - current
    if stale:
        _remove_unless_current(repository, stale)
    matching = [record for record in records if starts_like(record, text)]
    return Matches(matching, len(ids) - len(shown) + len(matching), len(found) <= most)


def catch_up(repository: Repository[R], stop_at: float) -> None:
    """Make every record searchable, or raise a 503 at `stop_at` and go on from there next time."""
    store, partition = repository.store, repository.partition
    notes = {item["sk"]: item for item in store.query(partition, between=(_PROGRESS, "#~"))}
    progress = notes.pop(_PROGRESS, {"drift": 0})
    drift = sum(share["n"] - share.get("searchable", 0) for share in notes.values())
    resume = progress.get("resume") if drift == progress["drift"] else "0"
    if resume is None:
        return
    items = store.query(partition, between=(resume, "~"), batch=_CATCH_UP_BATCH)
    while batch := [repository.decode(item) for item in islice(items, _CATCH_UP_BATCH)]:
        _index(repository, batch)
        commit(store.put(partition, _PROGRESS, {"drift": drift, "resume": batch[-1].id}))
        if len(batch) == _CATCH_UP_BATCH and time.monotonic() >= stop_at:
            raise Unavailable("Older records are still being made searchable. Try again shortly.")
    commit(store.put(partition, _PROGRESS, {"drift": drift}))


def _index(repository: Repository[R], records: Sequence[R]) -> None:
    keys = repository.search_items(records)
    repository.store.put_many({key: {} for key in keys})
    # One that was deleted in the meantime must not leave its name behind.
    _remove_unless_current(repository, keys)


def _remove_unless_current(repository: Repository[R], keys: set[tuple[str, str]]) -> None:
    records = repository.get_many(sorted({id_in(key) for _, key in keys}))
    repository.store.delete_many(keys - repository.search_items(records))
