"""Creating, changing and deleting end users."""

from collections.abc import Mapping, Sequence
from typing import Any

from tollgate.base.errors import Conflict
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import ROLE_OF_KEY_TYPE
from tollgate.identity.access.rights import Rights
from tollgate.identity.keys.lifecycle import key_creation
from tollgate.identity.keys.records import ApiKey, draft_key
from tollgate.identity.keys.schemas import IssuedKey, issued
from tollgate.identity.tenants.end_users import EndUser, composed, end_users, find_by_external_id
from tollgate.identity.tenants.plans import PlanBook, cached_plans, plans
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.erasure.jobs import erase_later
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write, commit
from tollgate.lifecycle.platforms import DEFAULT_KEY_NAME
from tollgate.metering.billing.budget_changes import default_budget
from tollgate.metering.billing.departed import departure


def enrol(auth: AuthContext, draft: EndUser) -> tuple[EndUser, IssuedKey]:
    """Create the end user, unless their external id is known. Either way, issue them a key."""
    require_end_users_rights(auth)
    store = auth.store
    known = find_by_external_id(store, draft.external_id)
    if known is None:
        new = draft.changed(external_id=composed(draft.external_id))
        budget = starting_budget(store, new, cached_plans(store).value)
        try:
            return new, _issue(store, new, [*creation(store, new), *budget])
        except Conflict:
            # Another request has just created them.
            known = find_by_external_id(store, draft.external_id)
            if known is None:
                raise
    return known, _issue(store, known, [end_users(store).still_exists(known.id)])


def update_end_user(auth: AuthContext, end_user_id: str, changes: Mapping[str, Any]) -> EndUser:
    def change(old: EndUser) -> EndUser:
        new = old.changed(**changes)
        if new.external_id != old.external_id:
            new = new.changed(external_id=_claimed(auth.store, old, new.external_id))
        if new.external_id != old.external_id or (new.is_active and not old.is_active):
            require_end_users_rights(auth)
        return new

    def joining(old: EndUser, new: EndUser) -> list[Write]:
        return _plans_remain(auth.store, [new]) if new.plan_id != old.plan_id else []

    return end_users(auth.store).update(end_user_id, change, joining)


def delete_end_user(store: Store, end_user_id: str) -> None:
    """Their keys stop with their record. All but the platform's books is erased later."""
    end_users(store).delete(
        end_user_id, lambda old: [erase_later(store, end_user_id), departure(store, old)]
    )


def creation(store: Store, *new: EndUser) -> list[Write]:
    return [*end_users(store).creation(*new), *_plans_remain(store, new)]


def starting_budget(store: Store, end_user: EndUser, book: PlanBook) -> list[Write]:
    """To commit with the end user, so that no call can come before it."""
    plan, platform = book.find(end_user.plan_id), cached_platform(store).value
    usd = platform.settings.default_budget_usd if platform else None
    # It would be their own, and so override their plan's.
    return default_budget(store, end_user.id, usd) if usd and not (plan and plan.budget) else []


def default_key(end_user: EndUser) -> tuple[ApiKey, str]:
    return draft_key(
        end_user.platform_id, "end_user", name=DEFAULT_KEY_NAME, end_user_id=end_user.id
    )


def require_end_users_rights(auth: AuthContext) -> None:
    auth.rights.require_all_of(Rights.of(ROLE_OF_KEY_TYPE["end_user"]))


def _issue(store: Store, end_user: EndUser, also: Sequence[Write]) -> IssuedKey:
    key, raw_key = default_key(end_user)
    commit(*also, *key_creation(store, key))
    return issued(key, raw_key)


def _plans_remain(store: Store, members: Sequence[EndUser]) -> list[Write]:
    plan_ids = {member.plan_id for member in members if member.plan_id}
    return list(map(plans(store).still_exists, plan_ids))


def _claimed(store: Store, end_user: EndUser, external_id: str) -> str:
    """The id to store. Its unique value alone would not notice another spelling of it."""
    holder = find_by_external_id(store, external_id)
    if holder and holder.id != end_user.id:
        raise Conflict("Another end user already has this external_id.", param="external_id")
    return composed(external_id)
