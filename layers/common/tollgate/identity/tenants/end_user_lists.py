"""A page of end users: all of them, a plan's, or those that a search finds."""

from tollgate.identity.access.context import AuthContext
from tollgate.identity.tenants.end_user_schemas import EndUserQuery
from tollgate.identity.tenants.end_users import EndUser, end_users, find_by_external_id
from tollgate.infra.storage.search import Matches, catch_up, search, starts_like
from tollgate.infra.storage.search_keys import folded

PERMISSION = "end_users.read"

_SPARE_SECONDS = 8


def find_end_users(
    auth: AuthContext, query: EndUserQuery, plan_id: str | None, deadline: float
) -> Matches[EndUser]:
    repository = end_users(auth.store)
    if (named := _named(auth, query)) is not None:
        matching = [
            end_user
            for end_user in named
            if auth.rights.allows(PERMISSION, end_user.id)
            and plan_id in (None, end_user.plan_id)
            and starts_like(end_user, query.q)
        ]
        return Matches(matching[query.offset : query.offset + query.limit], len(matching), True)
    if folded(query.q):
        catch_up(repository, deadline - _SPARE_SECONDS)
        return search(repository, query.q, query.limit, query.offset, plan_id)
    total = repository.count(plan_id)
    records = repository.newest(query.limit, query.offset, plan_id) if query.offset < total else []
    return Matches(records, total, True)


def _named(auth: AuthContext, query: EndUserQuery) -> list[EndUser] | None:
    """The few that the query or the caller's scopes name, if they name any."""
    if query.external_id:
        found = find_by_external_id(auth.store, query.external_id)
        return [found] if found else []
    ids = auth.rights.named_ids(PERMISSION)
    return None if ids is None else end_users(auth.store).get_many(sorted(ids, reverse=True))
