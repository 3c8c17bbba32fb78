"""Who a model is called for, and the reply that the call's headers go to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from tollgate.identity.access.context import AuthContext
from tollgate.infra.storage.store import Store
from tollgate.metering.limits.limiter import Limiter
from tollgate.routes.request import Request

# Providers are cut off this long before Lambda would cut us off, so that the call is settled.
_SETTLING_SECONDS = 5.0


@dataclass
class Caller:
    """One for each request, however many model calls it makes. Times are `time.monotonic()`'s."""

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

    @classmethod
    def of(cls, request: Request) -> Self:
        return cls(
            auth=request.auth,
            request_id=request.id,
            source_ip=request.source_ip,
            started=request.started,
            deadline=request.deadline - _SETTLING_SECONDS,
            invocation_deadline=request.deadline,
            reply_headers=request.reply_headers,
            afterwards=request.afterwards,
        )

    @property
    def store(self) -> Store:
        return self.auth.store

    def admit(self, tokens: int = 0) -> None:
        """Count the request now, for work that comes before its first model call.

        It is refused unless `tokens` would fit, but each model call takes its own.
        """
        if not self.is_counted:
            quota = Limiter(self.auth, self.source_ip).reserve(tokens)
            quota.settle(0)
            self.is_counted = True
            self.reply_headers.update(quota.headers)
