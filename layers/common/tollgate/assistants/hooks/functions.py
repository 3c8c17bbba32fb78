"""Calling a protocol function: a tool that the platform serves at a URL."""

from collections.abc import Mapping
from email.message import Message

from tollgate.assistants.hooks.calls import ORIGIN, HookCalls
from tollgate.assistants.hooks.results import RESULT_BYTES, ToolResult, failure
from tollgate.base import clock
from tollgate.base.telemetry import logger
from tollgate.base.types import Json
from tollgate.infra.tenant_urls.client import Reply
from tollgate.infra.tenant_urls.errors import OutboundError


def call_function(
    hooks: HookCalls, name: str, url: str, headers: Mapping[str, str], arguments: Json
) -> ToolResult:
    payload = {
        "type": "tool_call",
        "gatewayId": hooks.agent_id,
        "function": {"name": name, "content": arguments},
        "context": {**hooks.about_caller, "callSource": ORIGIN, "moment": clock.iso(clock.now())},
    }
    try:
        reply = hooks.post(url, payload, RESULT_BYTES, headers)
        if not reply.ok:
            # Its body stays unread: an error page is not for the model, nor for the end user.
            raise OutboundError(f"answered with status {reply.status}")
        return ToolResult(_text(reply))
    except OutboundError as error:
        logger.warning(f"A protocol function {error}", request_id=hooks.request_id, function=name)
        return failure(f"the function {error}.")


def _text(reply: Reply) -> str:
    content_type = Message()
    content_type["content-type"] = reply.headers.get("content-type", "")
    try:
        return reply.body.decode(content_type.get_content_charset("utf-8-sig"))
    except (LookupError, ValueError):
        raise OutboundError("sent a reply that is not text") from None
