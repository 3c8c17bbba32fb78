"""Every error that the API gives."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from tollgate.infra.api_io.models import View

CODES: Mapping[int, Mapping[str, str]] = {
    400: {
        "invalid_json": "The body is not JSON.",
        "invalid_request": "The provider, or API Gateway, refused the request.",
        "context_length_exceeded": "The prompt is too long for the model.",
        "invalid_state": "An MCP sign-in is unknown, already used or too old.",
        "consent_failed": "An MCP app's authorization server did not connect the end user.",
    },
    401: {"invalid_api_key": "The key is absent, unknown, revoked or expired, or its owner is."},
    402: {
        "wallet_insufficient": "The platform's wallet cannot cover the call.",
        "budget_exhausted": "The end user's budget cannot cover the call.",
        "budget_suspended": "The end user's budget is suspended.",
    },
    403: {
        "wrong_key_type": "The route does not take this type of key.",
        "permission_denied": "The key's owner lacks the permission or the model, a public key does "
        "not list the Origin, or `self_topup` is off.",
        "scope_denied": "The key's scopes leave out the permission or the resource.",
        "worker_denied": "The agent's worker stopped the call.",
    },
    404: {
        "not_found": "There is no such route or thing on this platform.",
        "model_not_found": "This platform cannot use such a model or agent.",
    },
    405: {"method_not_allowed": "MCP is served by POST alone."},
    409: {
        "conflict": "The change does not fit what is stored.",
        "idempotency_key_reused": "The Idempotency-Key was used for another request.",
    },
    413: {"request_too_large": "The body, the record that it makes, or the page is too large."},
    422: {"validation_error": "A field is missing, unknown or wrong; `param` names it."},
    429: {
        "rate_limited": "A rate limit was reached. Wait for `Retry-After` seconds.",
        "budget_busy": "The money is held by calls in flight. Wait for `Retry-After` seconds.",
    },
    500: {
        "internal_error": "A fault in the gateway.",
        "unavailable": "API Gateway could not run the request.",
    },
    502: {
        "provider_error": "The provider, or an MCP server, failed.",
        "provider_key_rejected": "The provider refused the platform's key.",
        "unavailable": "A function of the gateway failed to answer.",
    },
    503: {"unavailable": "DynamoDB, KMS or the cache is not answering."},
    504: {
        "provider_timeout": "The provider did not answer, or the agent did not finish, in time.",
        "unavailable": "The request outlasted API Gateway's time limit.",
    },
}
# MCP clients show only JSON-RPC errors, so these come under a 200, as `error.data.code`.
RPC_CODES: Mapping[str, str] = {
    "mcp_not_connected": "The end user has not connected the app, or the connection has ended.",
    "mcp_server_error": "The app's server failed.",
}

_RequestId = Annotated[str, Field(description="The same as the header `x-request-id`.")]


class MessagesErrorDetail(View):
    message: str = Field(description="Says what to change.")
    type: str = Field(description="The broad kind, in the terms of the route's own SDKs.")
    code: str = Field(description="Stable. Each status lists its own.", examples=["not_found"])
    param: str | None = Field(description="The field at fault, if one is.")


class ErrorDetail(MessagesErrorDetail):
    request_id: _RequestId


class ErrorReply(View):
    error: ErrorDetail = Field(description="What went wrong. The OpenAI SDKs read this form.")


class MessagesErrorReply(View):
    type: Literal["error"] = Field(description="Marks an error for Anthropic's SDKs.")
    error: MessagesErrorDetail = Field(description="What went wrong, in Anthropic's form.")
    request_id: _RequestId
