"""What the log route takes and gives."""

from typing import Annotated, Self

from pydantic import Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.base.ids import Uuid
from tollgate.base.money import usd_text
from tollgate.base.types import Json
from tollgate.infra.api_io.models import CursorQuery, PeriodQuery, View
from tollgate.infra.storage.journal import Selection
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.rows import (
    BillingStatus,
    CallRow,
    CountMethod,
    Status,
    end_user_listing,
    model_listing,
)

_ModelSlug = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class LogQuery(CursorQuery, PeriodQuery):
    model: _ModelSlug | None = Field(None, description="Only calls to the model with this slug.")
    end_user_id: Uuid | None = Field(None, description="Only calls made for this end user.")
    api_key_id: Uuid | None = Field(None, description="Only calls made with this key.")
    status: Status | None = Field(None, description="Only calls that ended this way.")

    def selection(self) -> Selection[CallRow]:
        """The narrowest listing, searched for whatever else was asked."""
        wanted = self.model_dump(include={"model", "api_key_id", "status"}, exclude_none=True)
        listing = None
        if self.end_user_id:
            listing = end_user_listing(self.end_user_id)
        elif self.model:
            listing = model_listing(wanted.pop("model"))

        def matches(row: CallRow) -> bool:
            return all(getattr(row, name) == value for name, value in wanted.items())

        return Selection(listing, self.start, self.end, matches if wanted else None)


class LogView(View):
    id: str = Field(description="The ledgers give it as `log_id`.")
    platform_id: str = Field(description="The platform whose wallet paid.")
    end_user_id: str | None = Field(description="Null for a call that the platform made itself.")
    api_key_id: str | None = Field(description="Null for a call made with a JWT.")
    request_id: str = Field(description="The reply's `x-request-id`. One request can have many.")
    request_type: str = Field(description="The kind of request, such as `chat.completion`.")
    model: str = Field(description="The slug that the catalog had for the model.")
    model_id: str = Field(description="The model's id in the catalog.")
    provider: str | None = Field(description="The slug of the provider that was tried last.")
    provider_id: str | None = Field(description="That provider's id in the catalog.")
    provider_model_id: str | None = Field(description="The model's name at that provider.")
    prompt_tokens: int = Field(description="All input, cached or not.")
    completion_tokens: int = Field(description="All output, reasoning included.")
    total_tokens: int = Field(description="Input and output together.")
    cache_read_tokens: int = Field(description="The input that came from the provider's cache.")
    cache_write_tokens: int = Field(description="The input that the provider put in its cache.")
    reasoning_tokens: int = Field(description="The output that was reasoning.")
    latency_ms: int | None = Field(description="From hold to end. Null for an abandoned call.")
    estimated_cost_usd: str = Field(
        description="Exactly what the wallet was charged, to 6 to 9 decimals."
    )
    price_usd: str = Field(description="That cost plus the markup then. Budgets count it.")
    status: Status = Field(description="`abandoned` is a call whose function was killed.")
    error_code: str | None = Field(description="The `code` of the error that it ended in.")
    error_message: str | None = Field(description="That code, and the provider's HTTP status.")
    token_count_method: CountMethod = Field(description="Whether the provider gave the counts.")
    billing_status: BillingStatus = Field(
        description="`over_hold` if the provider reported more than was held for."
    )
    tags: dict[str, str] = Field(description="From the request header `tollgate-tags`.")
    metadata: Json = Field(description="What the gateway noted, such as the agent that called.")
    created_at: Timestamp = Field(description="When the call ended.")

    @classmethod
    def showing(cls, store: Store, row: CallRow) -> Self:
        return cls.of(
            row,
            platform_id=store.platform_id,
            total_tokens=row.prompt_tokens + row.completion_tokens,
            estimated_cost_usd=usd_text(row.cost),
            price_usd=usd_text(row.price),
        )
