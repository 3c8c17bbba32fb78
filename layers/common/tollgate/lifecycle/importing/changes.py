"""What each row of an import would change. Working that out writes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from tollgate.base.errors import Invalid
from tollgate.base.money import to_nano
from tollgate.identity.tenants.end_users import EndUser, composed, end_users, spellings
from tollgate.identity.tenants.plans import PlanBook
from tollgate.infra.storage.search_keys import folded
from tollgate.infra.storage.store import Store
from tollgate.lifecycle.importing.reading import GoodRow
from tollgate.lifecycle.importing.schemas import RowError, RowOutcome
from tollgate.metering.billing.plan_budgets import spend_of


@dataclass(frozen=True)
class Change:
    row: int
    # As they will be.
    end_user: EndUser
    is_new: bool
    # The fields of a known end user that differ.
    fields: dict[str, Any]
    max_usd: float | None
    changes_cap: bool

    @property
    def action(self) -> Literal["create", "update", "none"]:
        if self.is_new:
            return "create"
        return "update" if self.fields or self.changes_cap else "none"

    def outcome(self, book: PlanBook) -> RowOutcome:
        plan = book.slug_of(self.end_user.plan_id)
        return RowOutcome.of(
            self.end_user, row=self.row, plan=plan, max_usd=self.max_usd, action=self.action
        )


def changes_for(store: Store, book: PlanBook, rows: Sequence[GoodRow]) -> list[Change | RowError]:
    forms = [spellings(row.fields.external_id) for row in rows]
    stored = end_users(store).find_many_by("external_id", (it for each in forms for it in each))
    known = [next((stored[it] for it in each if it in stored), None) for each in forms]
    capped = [user for user, row in zip(known, rows, strict=True) if user and row.fields.max_usd]
    own_caps = {
        end_user_id: cap
        for end_user_id, (_, cap, is_own) in spend_of(store, capped, book).items()
        if is_own
    }

    def change(row: GoodRow, old: EndUser | None) -> Change | RowError:
        usd = row.fields.max_usd
        try:
            given = {"display_name": row.fields.display_name, "plan_id": _plan_id(book, row)}
        except Invalid as error:
            return RowError(row=row.row, message=error.message)
        end_user = old or EndUser(
            platform_id=store.platform_id,
            external_id=composed(row.fields.external_id),
            plan_id=book.default_id,
        )
        fields = {name: it for name, it in given.items() if it and it != getattr(end_user, name)}
        changes_cap = usd is not None and to_nano(usd) != own_caps.get(end_user.id)
        return Change(row.row, end_user.changed(**fields), old is None, fields, usd, changes_cap)

    return list(map(change, rows, known))


def _plan_id(book: PlanBook, row: GoodRow) -> str | None:
    """By its slug or, since that is what people see, by its name."""
    if row.fields.plan is None:
        return None
    text, plans = folded(row.fields.plan), book.by_id.values()
    found = [plan for plan in plans if plan.slug == text] or [
        plan for plan in plans if folded(plan.name) == text
    ]
    if len(found) > 1:
        raise Invalid("plan", f"Several plans are called `{row.fields.plan}`. Give the slug.")
    return found[0].id if found else book.id_of(row.fields.plan)
