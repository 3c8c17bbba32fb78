"""A call that has ended. It holds no prompt, no address and no user agent."""

from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator
from pydantic_core import from_json, to_json

from tollgate.base.clock import Timestamp
from tollgate.base.ids import made_at
from tollgate.base.money import Nano
from tollgate.base.types import Json
from tollgate.infra.storage.attributes import Item
from tollgate.infra.storage.records import Record

Status = Literal["success", "error", "cancelled", "abandoned"]
CountMethod = Literal["reported", "estimated", "none"]
BillingStatus = Literal["billed", "over_hold", "not_billed"]

# Part of the stored format. With the full names a row would pass 1 KB, and cost two write units.
_STORED_NAMES = {
    "request_id": "r",
    "request_type": "t",
    "end_user_id": "u",
    "api_key_id": "k",
    "is_delegated": "d",
    "model": "m",
    "model_id": "mi",
    "metadata": "md",
    "tags": "g",
    "ticket": "h",
    "status": "s",
    "error_code": "ec",
    "error_message": "em",
    "latency_ms": "l",
    "provider_id": "pi",
    "provider": "p",
    "provider_model_id": "pm",
    "attempts": "a",
    "prompt_tokens": "i",
    "completion_tokens": "o",
    "cache_read_tokens": "cr",
    "cache_write_tokens": "cw",
    "reasoning_tokens": "rt",
    "token_count_method": "n",
    "cost": "c",
    "price": "$",
    "billing_status": "bs",
    "budget_id": "b",
    "period_start": "ps",
    "is_late": "z",
    "http_status": "hs",
}
_FIELDS = {stored: name for name, stored in _STORED_NAMES.items()}


class Try(NamedTuple):
    """One attempt at one provider."""

    provider: str
    # The provider's HTTP status, or None if it gave none.
    status: int | None
    milliseconds: int
    # The provider's own words for a failure.
    reason: str | None = None
    # The model's name at that provider.
    model: str | None = None


class CallRow(Record):
    """Its id is made when the call ends, so rows sort in the order that they were charged."""

    kind = "calls"
    noun = "log row"

    request_id: str
    request_type: str
    end_user_id: str | None = None
    api_key_id: str | None = None
    # Made with a platform's key in the end user's name.
    is_delegated: bool = False
    model: str
    model_id: str
    metadata: Json = Field(default_factory=dict)
    tags: dict[str, str] = Field(default_factory=dict)
    ticket: str = ""

    status: Status = "abandoned"
    error_code: str | None = None
    error_message: str | None = None
    latency_ms: int | None = None
    provider_id: str | None = None
    provider: str | None = None
    provider_model_id: str | None = None
    attempts: tuple[Try, ...] = ()
    prompt_tokens: int = 0
    completion_tokens: int = 0
    cache_read_tokens: int = 0
    cache_write_tokens: int = 0
    reasoning_tokens: int = 0
    token_count_method: CountMethod = "none"

    # The wallet is charged the cost. The price, with the markup of the time, goes to the budget.
    cost: Nano = 0
    price: Nano = 0
    billing_status: BillingStatus = "not_billed"
    # The budget that admitted the call, and its period then.
    budget_id: str | None = None
    period_start: Timestamp | None = None
    # That period or budget had ended first, so the price is in no budget's `used`.
    is_late: bool = False

    # The status of the request, if this row stands for its audit row too.
    http_status: int | None = None

    @model_validator(mode="before")
    @classmethod
    def _priced_at_cost(cls, given: Any) -> Any:
        return {"price": given.get("cost", 0), **given} if isinstance(given, dict) else given

    @classmethod
    def decode(cls, item: Item) -> Self:
        stored = from_json(item["call"])
        # A name that a later release added is passed over.
        fields = {_FIELDS[name]: value for name, value in stored.items() if name in _FIELDS}
        ended = made_at(item["sk"])
        return cls.model_validate(
            fields | {"id": item["sk"], "created_at": ended, "updated_at": ended}
        )

    def stored(self) -> Json:
        fields = self.model_dump(mode="json", include=set(_STORED_NAMES), exclude_defaults=True)
        return {_STORED_NAMES[name]: value for name, value in fields.items()}

    def encode(self) -> str:
        return to_json(self.stored()).decode()

    @property
    def is_debit(self) -> bool:
        """Whether it is a row of its end user's budget ledger."""
        return bool(self.budget_id and self.price)

    def listings(self) -> list[str]:
        """An end user's own key needs none: its calls are among that end user's."""
        listings = [model_listing(self.model)]
        if self.end_user_id:
            listings.append(end_user_listing(self.end_user_id))
        if self.api_key_id and (self.is_delegated or not self.end_user_id):
            listings.append(key_listing(self.api_key_id))
        return listings


def model_listing(slug: str) -> str:
    return f"model={slug}"


def end_user_listing(end_user_id: str) -> str:
    return f"user={end_user_id}"


def key_listing(key_id: str) -> str:
    return f"key={key_id}"
