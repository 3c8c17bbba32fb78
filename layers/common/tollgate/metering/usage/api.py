"""What the usage routes take and give."""

from collections import Counter
from typing import Annotated, Self

from pydantic import Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.base.ids import Uuid
from tollgate.base.money import to_usd, usd_text
from tollgate.base.types import Json
from tollgate.infra.api_io.models import CursorQuery, Page, PageQuery, PeriodQuery, View
from tollgate.infra.storage.journal import Selection
from tollgate.infra.storage.store import Store
from tollgate.metering.usage.logs import (
    BillingStatus,
    CountMethod,
    Status,
    UsageRow,
    end_user_listing,
    model_listing,
)
from tollgate.metering.usage.sums import GroupBy, sum_usage

_ModelSlug = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class LogQuery(CursorQuery, PeriodQuery):
    model: _ModelSlug | None = None
    end_user_id: Uuid | None = None
    api_key_id: Uuid | None = None
    status: Status | None = None

    def selection(self) -> Selection[UsageRow]:
        """The narrowest listing, searched for whatever else was asked."""
        wanted = self.model_dump(include={"model", "api_key_id", "status"}, exclude_none=True)
        listing = None
        if self.end_user_id:
            listing = end_user_listing(self.end_user_id)
        elif self.model:
            listing = model_listing(wanted.pop("model"))

        def matches(row: UsageRow) -> bool:
            return all(getattr(row, name) == value for name, value in wanted.items())

        return Selection(listing, self.start, self.end, matches if wanted else None)


class LogView(View):
    id: str
    platform_id: str
    end_user_id: str | None
    api_key_id: str | None
    request_id: str
    request_type: str
    model: str
    model_id: str
    provider: str | None
    provider_id: str | None
    provider_model_id: str | None
    prompt_tokens: int
    completion_tokens: int
    total_tokens: int
    cache_read_tokens: int
    cache_write_tokens: int
    reasoning_tokens: int
    latency_ms: int | None
    estimated_cost_usd: str = Field(description="Exactly what was charged, to 6 to 9 decimals.")
    status: Status
    error_message: str | None
    token_count_method: CountMethod
    billing_status: BillingStatus
    metadata: Json
    created_at: Timestamp

    @classmethod
    def showing(cls, store: Store, row: UsageRow) -> Self:
        return cls.of(
            row,
            platform_id=store.platform_id,
            total_tokens=row.prompt_tokens + row.completion_tokens,
            estimated_cost_usd=usd_text(row.cost),
        )


class UsageQuery(PageQuery, PeriodQuery):
    limit: int = Field(100, ge=1, le=100)
    group_by: GroupBy = "day"


class Totals(View):
    requests: int
    errors: int
    prompt_tokens: int
    completion_tokens: int
    total_tokens: int
    cost_usd: float

    @classmethod
    def showing(cls, counts: Counter[str], **more: object) -> Self:
        plain = ("requests", "errors", "prompt_tokens", "completion_tokens")
        return cls.model_validate(
            {
                **{name: counts[name] for name in plain},
                "total_tokens": counts["prompt_tokens"] + counts["completion_tokens"],
                "cost_usd": to_usd(counts["cost"]),
                **more,
            }
        )


class GroupTotals(Totals):
    key: str | None = Field(
        description="The day, the model's slug, or the id of the end user or key, if there was one."
    )


class UsageReport(Page[GroupTotals]):
    group_by: GroupBy
    totals: Totals = Field(description="Of all groups, not only those on this page.")


def usage_report(store: Store, query: UsageQuery) -> UsageReport:
    groups = sum_usage(store, query.start, query.end, query.group_by)
    keys = sorted(groups, reverse=True)
    if query.group_by != "day":
        keys.sort(key=lambda key: groups[key]["cost"], reverse=True)
    shown = keys[query.offset : query.offset + query.limit]
    return UsageReport(
        data=[GroupTotals.showing(groups[key], key=key or None) for key in shown],
        total=len(keys),
        page=query.page,
        limit=query.limit,
        group_by=query.group_by,
        totals=Totals.showing(sum(groups.values(), Counter())),
    )
