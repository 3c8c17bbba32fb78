"""AWS Signature Version 4, for a POST to `/`. botocore's signer costs more than the call itself."""

import hashlib
import hmac
import time
from collections.abc import Mapping
from functools import lru_cache

from tollgate.infra import aws

_ALGORITHM = "AWS4-HMAC-SHA256"


def signed(service: str, host: str, headers: Mapping[str, str], body: bytes) -> dict[str, str]:
    """The headers to send. Those given must have lower-case names, and no spare spaces."""
    credentials, now = aws.credentials(), time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    sent = {**headers, "x-amz-date": now}
    if credentials.token:
        sent["x-amz-security-token"] = credentials.token
    covered = sorted([*sent.items(), ("host", host)])
    names = ";".join([name for name, _ in covered])
    lines = "".join([f"{name}:{value}\n" for name, value in covered])
    request = f"POST\n/\n\n{lines}\n{names}\n{hashlib.sha256(body).hexdigest()}"
    scope = f"{now[:8]}/{aws.region()}/{service}/aws4_request"
    statement = f"{_ALGORITHM}\n{now}\n{scope}\n{hashlib.sha256(request.encode()).hexdigest()}"
    signature = _signer(credentials.secret_key, scope).copy()
    signature.update(statement.encode())
    sent["authorization"] = (
        f"{_ALGORITHM} Credential={credentials.access_key}/{scope}, "
        f"SignedHeaders={names}, Signature={signature.hexdigest()}"
    )
    return sent


@lru_cache(maxsize=4)
def _signer(secret: str, scope: str) -> hmac.HMAC:
    key = f"AWS4{secret}".encode()
    for part in scope.split("/"):
        key = hmac.digest(key, part.encode(), "sha256")
    return hmac.new(key, digestmod="sha256")
