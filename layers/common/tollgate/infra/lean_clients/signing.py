"""AWS Signature Version 4, for the path `/`. botocore's signer costs more than the call itself."""

import hashlib
import hmac
import time
from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import quote, urlencode

from tollgate.infra import aws

_ALGORITHM = "AWS4-HMAC-SHA256"
_NO_BODY = hashlib.sha256().hexdigest()


def signed(service: str, host: str, headers: Mapping[str, str], body: bytes) -> dict[str, str]:
    """The headers of a POST. Those given must have lower-case names, and no spare spaces."""
    credentials, (now, scope) = aws.credentials(), _now_and_scope(service)
    sent = {**headers, "x-amz-date": now}
    if credentials.token:
        sent["x-amz-security-token"] = credentials.token
    covered = sorted([*sent.items(), ("host", host)])
    names = ";".join([name for name, _ in covered])
    lines = "".join([f"{name}:{value}\n" for name, value in covered])
    request = f"POST\n/\n\n{lines}\n{names}\n{hashlib.sha256(body).hexdigest()}"
    signature = _signature(credentials.secret_key, now, scope, request)
    sent["authorization"] = (
        f"{_ALGORITHM} Credential={credentials.access_key}/{scope}, "
        f"SignedHeaders={names}, Signature={signature}"
    )
    return sent


def signed_query(service: str, host: str, parameters: Mapping[str, str], seconds: int) -> str:
    """The query of a GET, with a signature that is good for this long."""
    credentials, (now, scope) = aws.credentials(), _now_and_scope(service)
    sent = {
        **parameters,
        "X-Amz-Algorithm": _ALGORITHM,
        "X-Amz-Credential": f"{credentials.access_key}/{scope}",
        "X-Amz-Date": now,
        "X-Amz-Expires": str(seconds),
        "X-Amz-SignedHeaders": "host",
    }
    if credentials.token:
        sent["X-Amz-Security-Token"] = credentials.token
    query = urlencode(sorted(sent.items()), quote_via=quote)
    request = f"GET\n/\n{query}\nhost:{host}\n\nhost\n{_NO_BODY}"
    signature = _signature(credentials.secret_key, now, scope, request)
    return f"{urlencode(sent, quote_via=quote)}&X-Amz-Signature={signature}"


def _now_and_scope(service: str) -> tuple[str, str]:
    now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    return now, f"{now[:8]}/{aws.region()}/{service}/aws4_request"


def _signature(secret: str, now: str, scope: str, request: str) -> str:
    statement = f"{_ALGORITHM}\n{now}\n{scope}\n{hashlib.sha256(request.encode()).hexdigest()}"
    signature = _signer(secret, scope).copy()
    signature.update(statement.encode())
    return signature.hexdigest()


@lru_cache(maxsize=8)
def _signer(secret: str, scope: str) -> hmac.HMAC:
    key = f"AWS4{secret}".encode()
    for part in scope.split("/"):
        key = hmac.digest(key, part.encode(), "sha256")
    return hmac.new(key, digestmod="sha256")
