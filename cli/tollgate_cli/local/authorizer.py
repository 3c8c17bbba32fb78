"""Run a REQUEST authorizer and judge its policy, as API Gateway does with its cache off."""

import re
from typing import Any

from pydantic_core import to_json

from tollgate.base.types import Json
from tollgate_cli.local.blueprint import FunctionSpec
from tollgate_cli.local.functions import FunctionError, Functions, log
from tollgate_cli.local.intrinsics import to_text
from tollgate_cli.local.proxy_events import authorizer_event
from tollgate_cli.local.refusals import Refusal

MAX_METHOD_ARN_BYTES = 1600
MAX_POLICY_RESOURCE_LENGTH = 512


def authorize(functions: Functions, authorizer: FunctionSpec, request_event: Json) -> Json:
    """The handler's `requestContext.authorizer`. Raises Refusal unless the policy allows."""
    event = authorizer_event(request_event)
    if len(event["methodArn"]) > MAX_METHOD_ARN_BYTES:
        raise Refusal("DEFAULT_4XX", 414)
    try:
        result = functions.invoke(authorizer, to_json(event), refusal="Unauthorized")
    except FunctionError as error:
        kind = "UNAUTHORIZED" if str(error) == "Unauthorized" else "AUTHORIZER_FAILURE"
        raise Refusal(kind) from error
    try:
        context = {name: _flat(value) for name, value in (result.get("context") or {}).items()}
        context["principalId"] = _flat(result["principalId"])
        effects = {
            statement["Effect"]
            for statement in _listed(result["policyDocument"]["Statement"])
            if _covers(statement["Action"], "execute-api:Invoke")
            and _covers(statement["Resource"], event["methodArn"])
        }
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        log.error("%s returned an invalid result: %r", authorizer.logical_id, error)
        raise Refusal("AUTHORIZER_CONFIGURATION_ERROR") from error
    if effects != {"Allow"}:
        raise Refusal("ACCESS_DENIED", authorizer=context)
    return {**context, "integrationLatency": 0}


def _flat(value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise TypeError("a context value must be a string, a number or a boolean")
    return to_text(value)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _covers(patterns: str | list[str], value: str) -> bool:
    for pattern in _listed(patterns):
        if len(pattern) > MAX_POLICY_RESOURCE_LENGTH:
            raise ValueError(f"a resource is longer than {MAX_POLICY_RESOURCE_LENGTH} characters")
        if pattern == value or re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), value):
            return True
    return False
