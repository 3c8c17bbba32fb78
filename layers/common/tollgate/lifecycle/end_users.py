"""Creating, changing and deleting end users."""

from collections.abc import Mapping, Sequence
from typing import Any

from tollgate.base.errors import Conflict
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import ROLE_OF_KEY_TYPE
from tollgate.identity.access.rights import Rights
from tollgate.identity.keys.lifecycle import key_creation
from tollgate.identity.keys.records import draft_key
from tollgate.identity.keys.schemas import IssuedKey, issued
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.erasure.jobs import erase_later
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write, commit
from tollgate.lifecycle.platforms import DEFAULT_KEY_NAME
from tollgate.metering.billing.budget_changes import default_budget


def enrol(auth: AuthContext, draft: EndUser) -> tuple[EndUser, IssuedKey]:
    """Create the end user, unless their external id is known. Either way, issue them a key."""
    _require_end_users_rights(auth)
    repository = end_users(auth.store)
    known = repository.find_by("external_id", draft.external_id)
    if known is None:
        try:
            return draft, _issue(auth.store, draft, _creation(auth.store, draft))
        except Conflict:
            # Another request has just created them.
            known = repository.find_by("external_id", draft.external_id)
            if known is None:
                raise
    return known, _issue(auth.store, known, [repository.still_exists(known.id)])


def update_end_user(auth: AuthContext, end_user_id: str, changes: Mapping[str, Any]) -> EndUser:
    def change(old: EndUser) -> EndUser:
        new = old.changed(**changes)
        if new.external_id != old.external_id or (new.is_active and not old.is_active):
            _require_end_users_rights(auth)
        return new

    return end_users(auth.store).update(end_user_id, change)


def delete_end_user(store: Store, end_user_id: str) -> None:
    """Their keys stop with their record. All else is erased in the background."""
    end_users(store).delete(end_user_id, lambda _: [erase_later(store, end_user_id)])


def _creation(store: Store, end_user: EndUser) -> list[Write]:
    """The default budget is in the same transaction, so no call can come before it."""
    platform = cached_platform(store).value
    usd = platform.settings.default_budget_usd if platform else None
    budget = default_budget(store, end_user.id, usd) if usd else []
    return [*end_users(store).creation(end_user), *budget]


def _issue(store: Store, end_user: EndUser, also: Sequence[Write]) -> IssuedKey:
    key, raw_key = draft_key(
        store.platform_id, "end_user", name=DEFAULT_KEY_NAME, end_user_id=end_user.id
    )
    commit(*also, *key_creation(store, key))
    return issued(key, raw_key)


def _require_end_users_rights(auth: AuthContext) -> None:
    auth.rights.require_all_of(Rights.of(ROLE_OF_KEY_TYPE["end_user"]))
