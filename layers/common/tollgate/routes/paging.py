"""Lists of records, showing only what the caller's scopes cover."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar

from tollgate.identity.access.rights import Rights
from tollgate.infra.api_io.models import CursorPage, CursorQuery, Page, PageQuery
from tollgate.infra.storage.journal import Excerpt, Selection
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository

R = TypeVar("R", bound=Record)
V = TypeVar("V")


class Readable(Protocol[R]):
    """A journal, or several that are read as one."""

    def read(
        self, selection: Selection[Any], limit: int, offset: int, cursor: str | None
    ) -> Excerpt[R]: ...


def page_of(
    repository: Repository[R], query: PageQuery, view: Callable[[R], V], listing: str | None = None
) -> Page[V]:
    total = repository.count(listing)
    records = repository.newest(query.limit, query.offset, listing) if query.offset < total else []
    return Page(data=list(map(view, records)), total=total, page=query.page, limit=query.limit)


def page_among(records: Iterable[R], query: PageQuery, view: Callable[[R], V]) -> Page[V]:
    """For records that have already been read and filtered."""
    ordered = sorted(records, key=lambda record: record.id, reverse=True)
    shown = ordered[query.offset : query.offset + query.limit]
    return Page(data=list(map(view, shown)), total=len(ordered), page=query.page, limit=query.limit)


def scoped_page(
    repository: Repository[R],
    query: PageQuery,
    view: Callable[[R], V],
    rights: Rights,
    permission: str,
    listing: str | None = None,
) -> Page[V]:
    """For resources whose scopes are qualified by id."""
    named = rights.named_ids(permission)
    if named is None:
        return page_of(repository, query, view, listing)
    records = repository.get_many(sorted(named))
    return page_among((r for r in records if not listing or listing in r.listings()), query, view)


def journal_page(
    journal: Readable[R],
    query: CursorQuery,
    view: Callable[[R], V],
    selection: Selection[R] | None = None,
) -> CursorPage[V]:
    offset = query.rows_to_skip()
    excerpt = journal.read(selection or Selection(), query.limit, offset, query.cursor)
    return CursorPage(
        data=list(map(view, excerpt.rows)),
        total=excerpt.total,
        total_is_exact=excerpt.total_is_exact,
        page=query.page,
        limit=query.limit,
        next_cursor=excerpt.next_cursor,
    )
