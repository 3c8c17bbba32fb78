from tollgate.base.types import Json
from tollgate.infra.storage.stream import changes_in
from tollgate.infra.storage.tallies import count_rows
from tollgate.metering.billing.budget_events import announce_budget_changes
from tollgate.metering.format_1.totals import add_to_totals
from tollgate.metering.totals.feed import count_calls
from tollgate.routes.request import LambdaContext


def handler(event: Json, context: LambdaContext) -> None:
    """Keep counts and totals, and announce budget events. A failed batch is safely redone."""
    changes = changes_in(event)
    count_rows(change for change in changes if "journal" in (change.new or change.old or {}))
    count_calls(changes)
    add_to_totals(changes)
    # Last, since this alone does its work again when the batch is redone.
    announce_budget_changes(changes)
