"""One request by its id: how it was answered, and what each provider said. It has no prompt."""

from pydantic import Field

from tollgate.base.clock import Timestamp
from tollgate.base.errors import ApiError
from tollgate.base.money import to_usd
from tollgate.identity.keys.records import api_keys
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.requests import find_request
from tollgate.metering.reports.customers import customers
from tollgate.metering.usage.log_api import LogView


class AttemptView(View):
    provider: str = Field(description="The slug of the provider that was tried.")
    model: str | None = Field(description="The model's name at that provider.")
    status: int | None = Field(description="The provider's HTTP status. Null if it gave none.")
    milliseconds: int = Field(description="How long the attempt took.")
    reason: str | None = Field(description="For a failure, the provider's own words.")


class RequestView(View):
    request_id: str = Field(description="As the reply's `x-request-id` header gave it.")
    created_at: Timestamp = Field(description="When the request, or its first model call, ended.")
    method: str | None = Field(description="The HTTP method. Null while the request is running.")
    endpoint: str | None = Field(description="The path. Null while the request is running.")
    status: int | None = Field(description="The reply's HTTP status. Null while it is running.")
    error_code: str | None = Field(
        description="The `code` of the error that the caller got, also one that ended a stream."
    )
    api_key_id: str | None = Field(description="The key that was used. Null for a JWT.")
    key_prefix: str | None = Field(description="That key's first characters, while it is listed.")
    key_name: str | None = Field(description="That key's name, while it is listed.")
    end_user_id: str | None = Field(description="The end user whom the request was made as or for.")
    external_id: str | None = Field(description="Your id for that end user.")
    cost_usd: float = Field(description="What the wallet paid for all of its model calls.")
    price_usd: float = Field(description="That cost plus any markup.")
    attempts: list[AttemptView] = Field(description="Each try at a provider, in order.")
    calls: list[LogView] = Field(
        description="Its rows of the log, oldest first: none if refused, several for an agent."
    )


def look_up(store: Store, request_id: str) -> RequestView:
    audit, calls = find_request(store, request_id)
    known = audit or next(iter(calls), None)
    if known is None:
        raise ApiError(
            404,
            "not_found",
            "No such request. One is kept from its end for as long as the audit log, "
            "and only if it was made with a key of this platform.",
        )
    key = api_keys(store).find(known.api_key_id) if known.api_key_id else None
    end_user_id = known.end_user_id or next((call.end_user_id for call in calls), None) or ""
    return RequestView(
        request_id=request_id,
        created_at=known.created_at,
        method=audit.method if audit else None,
        endpoint=audit.endpoint if audit else None,
        status=audit.status if audit else None,
        error_code=(audit.error_code if audit else None)
        or (calls[-1].error_code if calls else None),
        api_key_id=known.api_key_id,
        key_prefix=key.key_prefix if key else None,
        key_name=key.name if key else None,
        end_user_id=end_user_id or None,
        external_id=customers(store, [end_user_id])[end_user_id].external_id,
        cost_usd=to_usd(sum(call.cost for call in calls)),
        price_usd=to_usd(sum(call.price for call in calls)),
        attempts=[AttemptView(**each._asdict()) for call in calls for each in call.attempts],
        calls=[LogView.showing(store, call) for call in calls],
    )
