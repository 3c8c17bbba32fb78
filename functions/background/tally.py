from tollgate.base.types import Json
from tollgate.infra.storage.stream import changes_in
from tollgate.infra.storage.tallies import count_rows
from tollgate.metering.billing.budget_events import announce_budget_changes
from tollgate.metering.billing.wallet_events import announce_low_wallets
from tollgate.metering.format_1.totals import add_to_totals
from tollgate.metering.totals.feed import count_calls
from tollgate.routes.request import LambdaContext


def handler(event: Json, context: LambdaContext) -> None:
    """Keep counts and totals, and announce events about money. A failed batch is safely redone."""
    changes = changes_in(event)
    count_rows(change for change in changes if "journal" in (change.new or change.old or {}))
    count_calls(changes)
    add_to_totals(changes)
    # Last, since these alone do their work again when the batch is redone.
    announce_budget_changes(changes)
    announce_low_wallets(changes)
