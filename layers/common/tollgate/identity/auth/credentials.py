"""Finding the credential in a request."""

import base64
from collections.abc import Mapping

from tollgate.identity.auth.refusal import Refusal


def credential_in(headers: Mapping[str, str], query: Mapping[str, str]) -> str:
    """Header names are lower case. The first place that holds one wins, even if it is wrong."""
    header = headers.get("authorization", "").strip()
    places = (
        _from_header(header) if header else "",
        headers.get("x-api-key", ""),  # Anthropic's SDKs.
        headers.get("api-key", ""),  # Azure OpenAI's.
        query.get("api-key", ""),
    )
    if credential := next(filter(None, map(str.strip, places)), None):
        return credential
    raise Refusal("none was sent. Send it in the header Authorization: Bearer <key>.")


def _from_header(header: str) -> str:
    scheme, *rest = header.split(maxsplit=1)
    value = rest[0] if rest else ""
    match scheme.lower():
        case "bearer":
            return value
        case "basic":
            return _password_in(value)
    raise Refusal("the Authorization header must start with Bearer or Basic.")


def _password_in(encoded: str) -> str:
    try:
        # Latin-1 reads any user name, and the padding is often left off.
        pair = base64.b64decode(encoded + "==").decode("latin-1")
    except ValueError:
        pair = ""
    _, colon, password = pair.rpartition(":")
    if not colon or not password.strip():
        raise Refusal("Basic credentials must be the base64 of anything:<key>.")
    return password
