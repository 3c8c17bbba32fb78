"""Signatures by the Standard Webhooks scheme, which is also Svix's."""

import base64
import hmac
import secrets
import time

_MARKER = "whsec_"


def new_secret() -> str:
    return _MARKER + base64.b64encode(secrets.token_bytes(32)).decode()


def signature_headers(secret: str, message_id: str, body: bytes) -> dict[str, str]:
    """Sign the body and the present time. A secret not made by `new_secret` is itself the key."""
    is_encoded = secret.startswith(_MARKER)
    key = base64.b64decode(secret.removeprefix(_MARKER)) if is_encoded else secret.encode()
    timestamp = str(int(time.time()))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    signature = f"v1,{base64.b64encode(digest).decode()}"
    fields = {"id": message_id, "timestamp": timestamp, "signature": signature}
    return {
        f"{scheme}-{name}": value
        for scheme in ("webhook", "svix")
        for name, value in fields.items()
    }
