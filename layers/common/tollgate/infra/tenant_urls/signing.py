"""Signatures by the Standard Webhooks scheme, which is also Svix's."""

import base64
import secrets
from datetime import UTC, datetime

from standardwebhooks import Webhook

_MARKER = "whsec_"


def new_secret() -> str:
    return _MARKER + base64.b64encode(secrets.token_bytes(32)).decode()


def signature_headers(secret: str, message_id: str, body: bytes) -> dict[str, str]:
    """Sign the body and the present time. A secret not made by `new_secret` is itself the key."""
    signer = Webhook(secret if secret.startswith(_MARKER) else secret.encode())
    now = datetime.now(UTC)
    signature = signer.sign(message_id, now, body)
    fields = {"id": message_id, "timestamp": str(int(now.timestamp())), "signature": signature}
    return {
        f"{scheme}-{name}": value
        for scheme in ("webhook", "svix")
        for name, value in fields.items()
    }
