"""Carrying out an import. A row that fails is named, and every key that was made is returned."""

import time
from collections import Counter
from collections.abc import Callable, Sequence

from tollgate.base.errors import ApiError, Conflict, Invalid, Unavailable
from tollgate.base.money import to_nano
from tollgate.identity.access.context import AuthContext
from tollgate.identity.keys.lifecycle import key_creation
from tollgate.identity.tenants.plans import read_plans
from tollgate.infra.storage.writes import Write, commit
from tollgate.lifecycle.end_users import (
    creation,
    default_key,
    require_end_users_rights,
    starting_budget,
    update_end_user,
)
from tollgate.lifecycle.importing.changes import Change, changes_for
from tollgate.lifecycle.importing.reading import GoodRow, Sheet
from tollgate.lifecycle.importing.schemas import (
    MOST_ROWS,
    ImportQuery,
    ImportReport,
    NewEndUserKey,
    RowError,
)
from tollgate.metering.billing.budget_changes import default_budget, set_own_cap
from tollgate.metering.billing.periods import Period

# A new end user with a key, a plan and a budget is under 20 of a transaction's 100 writes.
_CREATED_AT_ONCE = 5
# Kept for the last write and its retries, so that the reply with the keys always leaves.
_SPARE_SECONDS = 30


def import_end_users(
    auth: AuthContext, sheet: Sheet, query: ImportQuery, deadline: float
) -> ImportReport:
    total, start = len(sheet.rows), query.offset or 0
    if query.offset is None and total > MOST_ROWS:
        raise Invalid(
            "rows",
            f"A call imports at most {MOST_ROWS} rows, and this has {total:,}. Send it with "
            "`offset=0` and then each `next_offset`, or use `tollgate import end-users FILE`.",
        )
    job = _Import(auth, deadline - _SPARE_SECONDS)
    job.prepare(sheet.rows[start : start + MOST_ROWS])
    if not query.dry_run:
        job.apply()
    rows = [change.outcome(job.book) for change in job.changes if change.row not in job.errors]
    actions = Counter(row.action for row in rows)
    return ImportReport(
        created=actions["create"],
        updated=actions["update"],
        unchanged=actions["none"],
        errors=[RowError(row=row, message=message) for row, message in sorted(job.errors.items())],
        keys=job.keys,
        rows=rows,
        warnings=sheet.warnings,
        total_rows=total,
        next_offset=start + MOST_ROWS if start + MOST_ROWS < total else None,
        dry_run=query.dry_run,
    )


class _Import:
    def __init__(self, auth: AuthContext, stop_at: float) -> None:
        self._auth = auth
        self._store = auth.store
        self._stop_at = stop_at
        self.book = read_plans(auth.store)
        self.changes: list[Change] = []
        self.errors: dict[int, str] = {}
        self.keys: list[NewEndUserKey] = []

    def prepare(self, rows: Sequence[GoodRow | RowError]) -> None:
        """A right that the caller lacks refuses the whole call, before anything is written."""
        good = [row for row in rows if isinstance(row, GoodRow)]
        if any(row.fields.max_usd for row in good):
            self._auth.rights.require("budget.write")
        for each in [*rows, *changes_for(self._store, self.book, good)]:
            if isinstance(each, RowError):
                self.errors[each.row] = each.message
            elif isinstance(each, Change):
                self.changes.append(each)
        if any(change.is_new for change in self.changes):
            require_end_users_rights(self._auth)

    def apply(self) -> None:
        new = [change for change in self.changes if change.is_new]
        for start in range(0, len(new), _CREATED_AT_ONCE):
            self._attempt(self._create, *new[start : start + _CREATED_AT_ONCE])
        for change in self.changes:
            if change.action == "update":
                self._attempt(self._update, change)

    def _attempt(self, write: Callable[..., None], *changes: Change) -> None:
        try:
            if time.monotonic() >= self._stop_at:
                raise Unavailable("The call ran out of time before this row.")
            write(*changes)
        except ApiError as error:
            if len(changes) > 1 and not isinstance(error, Unavailable):
                for change in changes:
                    self._attempt(write, change)
            else:
                advice = " Import it again." if isinstance(error, Unavailable | Conflict) else ""
                self.errors |= {change.row: error.message + advice for change in changes}

    def _create(self, *changes: Change) -> None:
        new = [change.end_user for change in changes]
        keys, raw_keys = zip(*map(default_key, new), strict=True)
        budgets = [write for change in changes for write in self._first_budget(change)]
        commit(*creation(self._store, *new), *key_creation(self._store, *keys), *budgets)
        self.keys += [
            NewEndUserKey(external_id=end_user.external_id, raw_key=raw_key)
            for end_user, raw_key in zip(new, raw_keys, strict=True)
        ]

    def _first_budget(self, change: Change) -> list[Write]:
        if change.max_usd is None:
            return starting_budget(self._store, change.end_user, self.book)
        return default_budget(self._store, change.end_user.id, change.max_usd, self._period(change))

    def _update(self, change: Change) -> None:
        if change.fields:
            update_end_user(self._auth, change.end_user.id, change.fields)
        if change.max_usd and change.changes_cap:
            cap = to_nano(change.max_usd)
            set_own_cap(self._store, change.end_user.id, cap, self._period(change))

    def _period(self, change: Change) -> Period:
        plan = self.book.find(change.end_user.plan_id)
        return plan.budget.period if plan and plan.budget else "monthly"
