"""The usage log: a row for every model call that was let through. It holds no prompt."""

from typing import Literal

from pydantic import Field

from tollgate.base.types import Json
from tollgate.infra.storage.journal import Journal
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.store import Store

LOG_SHARDS = 12

Status = Literal["success", "error", "cancelled", "abandoned"]
CountMethod = Literal["reported", "estimated", "none"]
BillingStatus = Literal["billed", "over_hold", "not_billed"]


class UsageRow(Record):
    kind = "usage"
    noun = "log row"

    request_id: str
    request_type: str
    end_user_id: str | None
    api_key_id: str | None
    model: str
    model_id: str
    metadata: Json = Field(default_factory=dict)

    status: Status = "abandoned"
    error_message: str | None = None
    latency_ms: int | None = None
    provider_id: str | None = None
    provider: str | None = None
    provider_model_id: str | None = None
    prompt_tokens: int = 0
    completion_tokens: int = 0
    cache_read_tokens: int = 0
    cache_write_tokens: int = 0
    reasoning_tokens: int = 0
    token_count_method: CountMethod = "none"
    # In nano-dollars.
    cost: int = 0
    billing_status: BillingStatus = "not_billed"

    def listings(self) -> list[str]:
        by_user = [end_user_listing(self.end_user_id)] if self.end_user_id else []
        return [model_listing(self.model), *by_user]


def usage_log(store: Store) -> Journal[UsageRow]:
    return Journal(store, UsageRow, LOG_SHARDS)


def model_listing(slug: str) -> str:
    return f"model={slug}"


def end_user_listing(end_user_id: str) -> str:
    return f"user={end_user_id}"
