"""Calls Bedrock as a platform's own IAM role, and never as the gateway.

The role is assumed under an external id that the gateway chose for the platform. The role's trust
policy names that id, so no other platform can have the role assumed for it.
"""

import json
import re
import time
import uuid
from dataclasses import dataclass
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from botocore.auth import SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from botocore.exceptions import BotoCoreError, ClientError
from botocore.parsers import ResponseParserError

from tollgate.infra import aws
from tollgate.providers.model import ProviderError, Target

_SESSION_SECONDS = 3600  # The most that a role assumed by another role may last.
_RENEW_SECONDS = 300
_MOST_SESSIONS = 1024
_REGION = re.compile(r"(?:^|\.)bedrock[\w-]*\.([a-z]{2,4}(?:-[a-z]+)+-\d+)\.")
_ROLE = re.compile(r"arn:[\w-]+:(?:iam::(\d+):role/(?:.*/)?|sts::(\d+):assumed-role/)([^/]+)")
_ACTIONS = ("InvokeModel*", "CountTokens", "ListFoundationModels", "GetInferenceProfile")
# Whatever else the role may do, the session may not. A model's first call subscribes to it.
_SESSION_POLICY = {
    "Version": "2012-10-17",
    "Statement": {
        "Effect": "Allow",
        "Action": [
            *(f"bedrock:{action}" for action in _ACTIONS),
            *("aws-marketplace:Subscribe", "aws-marketplace:ViewSubscriptions"),
        ],
        "Resource": "*",
    },
}


@dataclass(frozen=True, slots=True)
class _Session:
    credentials: Credentials
    renew_at: float


_sessions: dict[tuple[str, str], _Session] = {}


def sign(target: Target, method: str, url: str, body: bytes | None) -> dict[str, str]:
    """The headers that make a request the role's."""
    found = _REGION.search(urlsplit(url).hostname or "")
    request = AWSRequest(method, url, data=body)
    SigV4Auth(_credentials(target), "bedrock", found[1] if found else aws.region()).add_auth(
        request
    )
    return {name.lower(): value for name, value in request.headers.items()}


def _credentials(target: Target) -> Credentials:
    """Two threads may both assume the role, which costs one more call."""
    if not (target.role_arn and target.external_id):
        raise _unusable(target, "has no external id")
    name = (target.role_arn, target.external_id)
    session = _sessions.get(name)
    if session is None or session.renew_at <= time.time():
        session = _assume(target, *name)
        if len(_sessions) >= _MOST_SESSIONS:
            _sessions.clear()
        _sessions[name] = session
    return session.credentials


def _assume(target: Target, role_arn: str, external_id: str) -> _Session:
    try:
        if _account_and_name(role_arn) in (None, _own_role()):
            raise _unusable(target, "must be one of the platform's own")
        granted = _granted(role_arn, external_id)
        if granted is None:
            advice = "Check that its trust policy names this gateway and the config's external_id"
            raise _unusable(target, f"could not be assumed. {advice}")
        # A role that takes any id would serve every platform that learned its ARN.
        if _granted(role_arn, f"tollgate-{uuid.uuid4()}"):
            advice = "Make its trust policy require the config's external_id as sts:ExternalId"
            raise _unusable(target, f"can be assumed under any external id. {advice}")
    except (BotoCoreError, ClientError, ResponseParserError) as error:
        # AWS's own words name the gateway's role and account.
        code = aws.error_code(error) if isinstance(error, ClientError) else type(error).__name__
        message = f"Provider '{target.provider_slug}' could not be signed in to."
        reason = f"AWS STS failed with {code}."
        raise ProviderError(502, "provider_error", message, retryable=True, reason=reason) from None
    keys = (granted[name] for name in ("AccessKeyId", "SecretAccessKey", "SessionToken"))
    return _Session(Credentials(*keys), granted["Expiration"].timestamp() - _RENEW_SECONDS)


def _granted(role_arn: str, external_id: str) -> Any:
    """The role's credentials, or None if its trust policy refuses."""
    try:
        return aws.client("sts").assume_role(
            RoleArn=role_arn,
            RoleSessionName="tollgate",
            ExternalId=external_id,
            DurationSeconds=_SESSION_SECONDS,
            Policy=json.dumps(_SESSION_POLICY),
        )["Credentials"]
    except ClientError as error:
        if aws.error_code(error) != "AccessDenied":
            raise
        return None


@cache
def _own_role() -> tuple[str, str] | None:
    return _account_and_name(aws.client("sts").get_caller_identity()["Arn"])


def _account_and_name(arn: str) -> tuple[str, str] | None:
    found = _ROLE.match(arn)
    return found and (found[1] or found[2], found[3].lower())


def _unusable(target: Target, what: str) -> ProviderError:
    message = f"The platform's IAM role for provider '{target.provider_slug}' {what}."
    return ProviderError(502, "provider_key_rejected", message, retryable=True, reason=message)
