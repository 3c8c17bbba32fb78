"""API Gateway's REQUEST authorizer. It says who the caller is; routes say what they may do."""

from contextlib import suppress
from urllib.parse import unquote

from tollgate.base.errors import Unavailable
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import MANAGEMENT_PATHS
from tollgate.identity.auth.api_keys import identify_key
from tollgate.identity.auth.credentials import credential_in
from tollgate.identity.auth.handover import handed_over
from tollgate.identity.auth.owners import Owners
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.keys import format as key_format
from tollgate.infra.api_io.parsing import headers_in


def authorize(event: Json) -> Json:
    """If the table cannot be read this raises, which API Gateway turns into a 503."""
    try:
        auth = _identify(event)
    except Refusal as refusal:
        if refusal.known:
            # No handler will run to write this row. Failing to must not turn a 401 into a 503.
            with suppress(Unavailable):
                _audit(event, refusal.known, 401)
        return _verdict(event, "Deny", "nobody", {"reason": refusal.reason})
    principal = auth.key_id or auth.user_id or auth.end_user_id
    return _verdict(event, "Allow", str(principal), handed_over(auth))


def record_unrouted(event: Json, status: int) -> None:
    """Audit a request that no route took, and so no authorizer saw, if its sender can be told."""
    try:
        _audit(event, _identify(event), status)
    except Refusal as refusal:
        if refusal.known:
            _audit(event, refusal.known, status)


def _audit(event: Json, caller: AuthContext, status: int) -> None:
    from tollgate.identity.audit.trail import record_attempt  # No accepted call waits for it.

    record_attempt(event, caller, status)


def _identify(event: Json) -> AuthContext:
    headers = headers_in(event)
    credential = credential_in(headers, event.get("queryStringParameters") or {})
    if key_format.has_marker(credential):
        return identify_key(credential)
    if credential.count(".") != 2:
        raise Refusal("it is neither a Tollgate key nor a JWT.")
    # Imported here, so that callers with keys do not wait for the JWT and HTTP libraries.
    from tollgate.identity.auth.tokens import identify_token

    in_path = (event.get("pathParameters") or {}).get("platformId")
    named = headers.get("tollgate-platform") or unquote(in_path or "")
    is_management = event["resource"].startswith(MANAGEMENT_PATHS)
    caller = identify_token(credential, named, is_management=is_management)
    return Owners(caller.store).with_permissions(caller)


def _verdict(event: Json, effect: str, principal: str, context: dict[str, str]) -> Json:
    # The whole stage: a caller's own path could make the policy too long to be valid.
    api, stage, *_ = event["methodArn"].split("/")
    statement = {"Action": "execute-api:Invoke", "Effect": effect, "Resource": f"{api}/{stage}/*"}
    return {
        "principalId": principal,
        "policyDocument": {"Version": "2012-10-17", "Statement": [statement]},
        "context": context,
    }
