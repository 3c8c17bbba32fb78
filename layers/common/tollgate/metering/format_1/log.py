"""The usage log of format 1: a journal whose rows have their full field names.

Its calls also have rows of their own in the ledgers and in the audit trail.
"""

from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.rows import CallRow, end_user_listing, model_listing

LOG_SHARDS = 12


class UsageRow(CallRow):
    kind = "usage"

    def listings(self) -> list[str]:
        by_user = [end_user_listing(self.end_user_id)] if self.end_user_id else []
        return [model_listing(self.model), *by_user]


def usage_journal(store: Store) -> Journal[UsageRow]:
    return Journal(store, UsageRow, LOG_SHARDS)
