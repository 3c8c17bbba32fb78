"""What providers and models share: a slug, and the rule for who may change them.

`tollgate catalog` writes with `follows_catalog: true`. Such a write is refused once the operator
has edited the fields that it sets, or has deleted or renamed the entry.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import Field

from tollgate.base.errors import Conflict
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import IS_NEW
from tollgate.infra.storage.writes import Write

_RETIRED = "retired_slugs"

FOLLOWS_CATALOG = "Whether `tollgate catalog` may refresh it. An operator's edit turns this off."
FollowsCatalog = Annotated[bool, Field(description=FOLLOWS_CATALOG)]


class Entry(Record):
    # The fields that a refresh depends on or sets. Edits to the others leave it following.
    refreshed: ClassVar[frozenset[str]]

    slug: str
    name: str
    follows_catalog: bool = False

    def refreshed_values(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.refreshed}

    def as_loaded(self, names: Iterable[str]) -> Self:
        """After `tollgate catalog` has written these fields."""
        return self

    def unique_values(self) -> dict[str, str]:
        return {"slug": self.slug}


E = TypeVar("E", bound=Entry)


def add(entries: Repository[E], entry: E, *also: Write) -> E:
    if not entry.follows_catalog:
        return entries.create(entry, *also)
    retired = Conflict(
        f"The operator removed the {entry.noun} `{entry.slug}`. "
        "To bring it back, create it without `follows_catalog`.",
        param="follows_catalog",
    )
    never_removed = entries.store.check(*_tombstone(entry), IS_NEW, otherwise=retired)
    return entries.create(entry.as_loaded(entry.model_fields_set), never_removed, *also)


def edit(
    entries: Repository[E],
    entry_id: str,
    changes: Mapping[str, Any],
    checks: Callable[[E], Iterable[Write]] = lambda new: (),
) -> E:
    def change(old: E) -> E:
        new = old.changed(**changes)
        if changes.get("follows_catalog"):
            new = new.as_loaded(changes)
        if old.refreshed_values() == new.refreshed_values():
            return new
        if not changes.get("follows_catalog"):
            return new.changed(follows_catalog=False)
        if not old.follows_catalog:
            raise Conflict(
                f"The operator has edited this {old.noun}. To let the catalog overwrite it, "
                "send `follows_catalog` alone.",
                param="follows_catalog",
            )
        return new

    def also(old: E, new: E) -> list[Write]:
        return [*checks(new), *(_retirement(entries, old) if new.slug != old.slug else [])]

    return entries.update(entry_id, change, also)


def remove(entries: Repository[E], entry_id: str) -> None:
    entries.delete(entry_id, lambda old: _retirement(entries, old))


def _retirement(entries: Repository[E], entry: E) -> list[Write]:
    return [entries.store.put(*_tombstone(entry), {})]


def _tombstone(entry: Entry) -> tuple[str, str]:
    return _RETIRED, f"{entry.kind}#{entry.slug}"
