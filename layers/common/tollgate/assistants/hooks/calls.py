"""One authenticated call to a platform's service."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

import bcrypt
from pydantic_core import to_json

from tollgate.assistants.hooks.key import current_hook_key
from tollgate.base.ids import new_id
from tollgate.base.types import Json
from tollgate.infra.storage.store import Store
from tollgate.infra.tenant_urls.client import Reply, fetch
from tollgate.infra.tenant_urls.signing import signature_headers

ORIGIN = "ChatCompletionsApi"
# bcrypt's lowest. The cost slows the guessing of passwords; this key has 256 random bits.
_NONCE_COST = 4


@dataclass
class HookCalls:
    """The hook calls of one request, and what each tells its receiver about that request."""

    store: Store
    agent_id: str
    request_id: str
    key_type: str
    external_user_id: str | None
    conversation_token: str | None
    metadata: Json
    timeout_seconds: float
    deadline: float

    @property
    def about_caller(self) -> Json:
        return {
            "externalUserId": self.external_user_id,
            "keyType": self.key_type,
            "metadata": self.metadata,
            "conversationToken": self.conversation_token,
            "requestId": self.request_id,
        }

    def post(
        self, url: str, payload: Json, max_bytes: int, headers: Mapping[str, str] | None = None
    ) -> Reply:
        """Sent once, never retried: the receiver may act on it. Raises OutboundError."""
        body = to_json(payload)
        ours = {"content-type": "application/json", **_proof(self.store, body)}
        return fetch(
            "POST",
            url,
            deadline=min(self.deadline, time.monotonic() + self.timeout_seconds),
            headers={**(headers or {}), **ours},
            body=body,
            max_bytes=max_bytes,
        )


def _proof(store: Store, body: bytes) -> dict[str, str]:
    # Read for every call, so that a roll binds even a request that is under way.
    hook_key = current_hook_key(store)
    if hook_key is None:
        return {}
    nonce = bcrypt.hashpw(hook_key.encode(), bcrypt.gensalt(_NONCE_COST)).decode()
    # The nonce can be replayed with any body. The signature covers the body and the time.
    return {"x-request-nonce": nonce, **signature_headers(hook_key, f"msg_{new_id()}", body)}
