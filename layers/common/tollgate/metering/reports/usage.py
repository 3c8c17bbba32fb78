"""What the usage routes take and give."""

import re
from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, WithJsonSchema

from tollgate.base.ids import Uuid
from tollgate.base.money import to_usd
from tollgate.infra.api_io.models import Page, PageQuery, PeriodQuery, View
from tollgate.infra.storage.store import Store
from tollgate.metering.reports.breakdowns import COLUMNS, TAG_PREFIX, GroupBy, break_down
from tollgate.metering.reports.customers import Customer, customers
from tollgate.metering.totals.sums import Counts, Sums, by_name, total_of

_GROUP_BY = re.compile(rf"{'|'.join(COLUMNS)}|{TAG_PREFIX}[A-Za-z0-9_.-]{{1,32}}")


def _known_grouping(text: str) -> str:
    if not _GROUP_BY.fullmatch(text):
        listed = ", ".join(f"`{name}`" for name in COLUMNS)
        raise ValueError(f"must be {listed}, or `tag:` and a tag's name, such as `tag:feature`")
    return text


_Grouping = Annotated[
    GroupBy,
    AfterValidator(_known_grouping),
    WithJsonSchema({"type": "string", "pattern": f"^({_GROUP_BY.pattern})$"}),
]


class _ReportQuery(PageQuery, PeriodQuery):
    limit: int = Field(100, ge=1, le=100, description="How many groups on a page.")


class UsageQuery(_ReportQuery):
    group_by: _Grouping = Field(
        "day",
        description="`day`, `model`, `end_user`, `api_key`, or `tag:<name>` for a tag's values.",
    )
    end_user_id: Uuid | None = Field(None, description="Count only this end user's calls.")


class OwnUsageQuery(_ReportQuery):
    group_by: Literal["day", "model"] = Field("day", description="What each row adds up.")


class OwnTotals(View):
    """It has nothing from which the platform's cost could be worked out."""

    requests: int = Field(description="Model calls that were let through, failed ones too.")
    errors: int = Field(description="Those of the calls that failed or were abandoned.")
    prompt_tokens: int = Field(description="Input tokens, cached ones included.")
    completion_tokens: int = Field(description="Output tokens, reasoning included.")
    total_tokens: int = Field(description="Input and output tokens together.")
    price_usd: float = Field(description="What the calls were priced at when they were made.")

    @classmethod
    def showing(cls, counts: Counter[str], **more: object) -> Self:
        derived = {
            "total_tokens": counts["prompt_tokens"] + counts["completion_tokens"],
            "cost_usd": to_usd(counts["cost"]),
            "price_usd": to_usd(counts["price"]),
        }
        return cls.model_validate({name: counts[name] for name in Counts._fields} | derived | more)


class Totals(OwnTotals):
    """The price is the cost plus any markup."""

    cost_usd: float = Field(description="What the providers charge, and the wallet paid.")


class OwnGroupTotals(OwnTotals):
    key: str = Field(description="The UTC day, or the model's slug.")


class GroupTotals(Totals):
    key: str | None = Field(
        description="The UTC day, the model's slug, the id of the end user or key, or the tag's "
        "value. Null for the calls that had none."
    )
    external_id: str | None = Field(description="Your id for the end user, if grouped by them.")
    display_name: str | None = Field(description="The end user's name, if grouped by them.")


class UsageReport(Page[GroupTotals]):
    group_by: GroupBy = Field(description="What the keys of the rows are.")
    totals: Totals = Field(description="Of all groups, not only those on this page.")
    tags: list[str] | None = Field(
        None, description="If grouped by a tag: the names of all the tags used in the period."
    )
    is_complete: bool = Field(
        True,
        description="False if some tags were past the month's allowance, so that their calls are "
        "under the key null, or while the totals are far behind or being rebuilt.",
    )


class OwnUsageReport(Page[OwnGroupTotals]):
    group_by: Literal["day", "model"] = Field(description="What the keys of the rows are.")
    totals: OwnTotals = Field(description="Of all groups, not only those on this page.")


def usage_report(store: Store, query: UsageQuery) -> UsageReport:
    found = break_down(store, query.start, query.end, query.group_by, query.end_user_id)
    groups, shown = found.groups, _keys_on_page(found.groups, query, "cost")
    named = customers(store, shown) if query.group_by == "end_user" else {}
    return UsageReport(
        data=[
            GroupTotals.showing(
                by_name(groups[key]), key=key or None, **named.get(key, Customer())._asdict()
            )
            for key in shown
        ],
        total=len(groups),
        page=query.page,
        limit=query.limit,
        group_by=query.group_by,
        totals=Totals.showing(by_name(total_of(groups.values()))),
        tags=found.tag_names,
        is_complete=found.is_complete,
    )


def own_usage_report(store: Store, end_user_id: str, query: OwnUsageQuery) -> OwnUsageReport:
    groups = break_down(store, query.start, query.end, query.group_by, end_user_id).groups
    shown = _keys_on_page(groups, query, "price")
    return OwnUsageReport(
        data=[OwnGroupTotals.showing(by_name(groups[key]), key=key) for key in shown],
        total=len(groups),
        page=query.page,
        limit=query.limit,
        group_by=query.group_by,
        totals=OwnTotals.showing(by_name(total_of(groups.values()))),
    )


def _keys_on_page(
    groups: Sums, query: UsageQuery | OwnUsageQuery, measure: Literal["cost", "price"]
) -> list[str]:
    """Days come newest first, and other groups dearest first."""
    keys = sorted(groups, reverse=True)
    if query.group_by != "day":
        place = Counts._fields.index(measure)
        keys.sort(key=lambda key: groups[key][place], reverse=True)
    return keys[query.offset : query.offset + query.limit]
