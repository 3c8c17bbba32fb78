"""Who a model is called for, and the reply that the call's headers go to."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

from tollgate.base.errors import Invalid
from tollgate.identity.access.context import AuthContext
from tollgate.identity.auth.standing import require_standing
from tollgate.inference.attribution import END_USER_HEADER, TAGS_HEADER, acting_for, tags_in
from tollgate.infra.storage.store import Store
from tollgate.metering.billing.account import Account
from tollgate.metering.limits.limiter import Limiter
from tollgate.metering.limits.terms import CachedTerms
from tollgate.providers.adjustments import header_value, refuse_adjusted
from tollgate.providers.model import Usage
from tollgate.routes.request import Notes, Request

# Providers are cut off this long before Lambda would cut us off, so that the call is settled.
_SETTLING_SECONDS = 5.0
# API Gateway drops a connection that has been silent for five minutes.
LONGEST_SILENCE_SECONDS = 290.0
ADJUSTED_HEADER = "tollgate-adjusted"
_STRICT_HEADER = "tollgate-strict"


@dataclass
class Caller:
    """One for each request, however many model calls it makes. Times are `time.monotonic()`'s."""

    # With `tollgate-end-user`, it has that end user's id, though the key is a platform's.
    auth: AuthContext
    request_id: str
    source_ip: str
    started: float
    # When providers are cut off. It may be brought forward.
    deadline: float
    invocation_deadline: float
    reply_headers: dict[str, str]
    afterwards: list[Callable[[], object]]
    # Rate limits count a request once, and tokens for each model call.
    is_counted: bool = False
    # Of all its calls so far, in nano-dollars.
    cost: int = 0
    price: int = 0
    # Of the chat calls that answered.
    usage: Usage = field(default_factory=Usage)
    tags: dict[str, str] = field(default_factory=dict)
    notes: Notes = field(default_factory=Notes)
    # A hint that would be adjusted is refused instead.
    is_strict: bool = False
    # Fields that were dropped or changed, whichever provider serves.
    adjusted: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, request: Request) -> Self:
        auth = acting_for(request.auth, request.headers.get(END_USER_HEADER))
        request.notes.end_user_id = auth.end_user_id
        return cls(
            auth=auth,
            notes=request.notes,
            request_id=request.id,
            source_ip=request.source_ip,
            started=request.started,
            deadline=min(
                request.deadline - _SETTLING_SECONDS, request.started + LONGEST_SILENCE_SECONDS
            ),
            invocation_deadline=request.deadline,
            reply_headers=request.reply_headers,
            afterwards=request.afterwards,
            is_strict=_is_strict(request.headers.get(_STRICT_HEADER)),
            tags=tags_in(request.headers.get(TAGS_HEADER)),
        )

    @property
    def store(self) -> Store:
        return self.auth.store

    @property
    def settled_by(self) -> float:
        """When waiting for money and settling must be over too, so that the reply is in time."""
        return min(self.invocation_deadline, self.deadline + _SETTLING_SECONDS)

    def expect_stream(self) -> None:
        """Keep-alives let a stream outlast a plain reply."""
        self.deadline = self.invocation_deadline - _SETTLING_SECONDS

    def adjust(self, *fields: str) -> None:
        """Tell the caller that these were dropped or changed. A strict one is refused instead."""
        self.refuse_if_strict(fields)
        self.adjusted += fields
        self.show_adjusted()

    def refuse_if_strict(self, fields: Sequence[str]) -> None:
        if self.is_strict:
            refuse_adjusted(fields)

    def show_adjusted(self, also: Iterable[str] = ()) -> None:
        if fields := [*self.adjusted, *also]:
            self.reply_headers[ADJUSTED_HEADER] = header_value(fields)
        else:
            self.reply_headers.pop(ADJUSTED_HEADER, None)

    def recheck(self) -> None:
        """Before each further step of a run: raise unless key, owner and budget still allow one."""
        require_standing(self.auth)
        Account(self.auth).require_funds(is_paid=self.price > 0)

    def require_model(self, slug: str) -> None:
        """Each model call checks this too. It is for work that would be wasted before one."""
        CachedTerms(self.store, self.auth.end_user_id).value.require_model(slug)

    def admit(self, tokens: int = 0) -> None:
        """Count the request now, for work that comes before its first model call.

        It is refused unless `tokens` would fit, but each model call takes its own.
        """
        if not self.is_counted:
            quota = Limiter(self.auth, self.source_ip).reserve(tokens)
            quota.settle(0)
            self.is_counted = True
            self.reply_headers.update(quota.headers)


def _is_strict(header: str | None) -> bool:
    """A value that is misread as false would have fields adjusted that must not be."""
    said = (header or "false").strip().lower()
    if said not in ("true", "1", "false", "0"):
        raise Invalid(_STRICT_HEADER, f"`{_STRICT_HEADER}` must be `true` or `false`.")
    return said in ("true", "1")
