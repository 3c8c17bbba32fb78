"""`Idempotency-Key`: a receipt, written with a change, that keeps it from being made again."""

import hashlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from pydantic import BaseModel
from pydantic_core import to_json

from tollgate.base.errors import ApiError, Invalid
from tollgate.infra.storage.store import IS_NEW, Store
from tollgate.infra.storage.writes import Write
from tollgate.routes import Request

PARTITION = "receipts"
KEPT_DAYS = 30

_LONGEST_KEY = 255


@dataclass(frozen=True)
class Receipt:
    """Of a request without a key, it is never issued and never found."""

    key: str | None = None
    fingerprint: str = ""
    reply_headers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, request: Request, body: BaseModel) -> Self:
        key = request.headers.get("idempotency-key")
        if key is None:
            return cls()
        if not 1 <= len(key.strip()) <= _LONGEST_KEY:
            problem = f"`Idempotency-Key` must have from 1 to {_LONGEST_KEY} characters."
            raise Invalid("Idempotency-Key", problem)
        asked = {
            "route": [request.method, request.event["resource"], sorted(request.params.items())],
            "body": body.model_dump(exclude_unset=True),
        }
        # The operator's keys cannot clash with the platform's own.
        return cls(
            _digest({request.auth.key_type: key.strip()}), _digest(asked), request.reply_headers
        )

    def was_issued(self, store: Store) -> bool:
        """True if this very change has been made. A 409 if the key was used for another."""
        item = store.get(PARTITION, self.key) if self.key else None
        if item is None or item["ttl"] <= time.time():
            return False
        if item["fingerprint"] != self.fingerprint:
            message = "This `Idempotency-Key` was used for a different request. Send a new key."
            raise ApiError(409, "idempotency_key_reused", message, param="Idempotency-Key")
        self.reply_headers["tollgate-idempotent-replay"] = "true"
        return True

    def issue(self, store: Store) -> list[Write]:
        if self.key is None:
            return []
        now = int(time.time())
        item = {"fingerprint": self.fingerprint, "ttl": now + KEPT_DAYS * 86_400}
        condition = f"{IS_NEW} OR #ttl <= :now"
        return [store.put(PARTITION, self.key, item, condition=condition, values={"now": now})]


def _digest(value: Mapping[str, object]) -> str:
    return hashlib.sha256(to_json(value)).hexdigest()
