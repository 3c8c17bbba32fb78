"""Records: things with an id that are created, changed, listed and deleted."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.base.errors import Invalid
from tollgate.base.ids import new_id

# The sort keys of records and rows lie between these, and those of counts do not.
ALL_IDS = ("0", "~")


class Record(BaseModel):
    """Stored as JSON. A field added later needs a default, so that older items still open."""

    model_config = ConfigDict(frozen=True, defer_build=True, hide_input_in_errors=True)

    # The partition that holds records of this type. Part of the stored format.
    kind: ClassVar[str]
    # What error messages call one.
    noun: ClassVar[str]

    id: str = Field(default_factory=new_id)
    created_at: Timestamp = Field(default_factory=clock.now)
    updated_at: Timestamp = Field(default_factory=clock.now)

    def unique_values(self) -> Mapping[str, str | None]:
        """Values that no two records may share, by field. Records can be found by them."""
        return {}

    def listings(self) -> Sequence[str]:
        """The named lists that show this record, besides the list of all."""
        return ()

    def search_texts(self) -> Sequence[str]:
        """The texts by whose start it can be found, in the list of all and in its listings."""
        return ()

    def cache_names(self) -> Sequence[str]:
        """Cache entries, besides the repository's own, that a change to this record ends."""
        return ()

    def changed(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)


def require_found(param: str, record_ids: Iterable[str], found: Iterable[Record]) -> None:
    """Refuse a field that lists an id for which no record was found."""
    if missing := set(record_ids) - {record.id for record in found}:
        raise Invalid(param, f"`{param}`: this platform has nothing with the id {min(missing)}.")
