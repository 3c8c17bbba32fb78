"""Asking an agent's worker whether to continue, stop or rewrite.

A worker is a guard, so one that cannot be reached or understood counts as having said stop.
"""

from typing import Any, TypeVar

from pydantic import Field
from pydantic_core import to_json

from tollgate.assistants.hooks.calls import ORIGIN, HookCalls
from tollgate.assistants.hooks.results import ToolResult, failure
from tollgate.assistants.hooks.rewrites import Draft, Lenient, Message, Rewrite
from tollgate.base import clock
from tollgate.base.errors import Forbidden, Invalid
from tollgate.base.telemetry import logger
from tollgate.base.types import Json
from tollgate.infra.api_io.parsing import validate
from tollgate.infra.tenant_urls.errors import OutboundError

ACTION_TYPE = "application/json+worker-action"
REPLY_BYTES = 1024 * 1024

L = TypeVar("L", bound=Lenient)


class _Rewrites(Lenient):
    rewrites: list[Rewrite] = Field(max_length=200)


class _StandIn(Lenient):
    result: Any
    messages: list[Message] | None = None


class Worker:
    def __init__(self, url: str, hooks: HookCalls) -> None:
        self._url = url
        self._hooks = hooks

    def review_messages(self, draft: Draft) -> None:
        """Apply the worker's rewrites, or raise a 403 if it says stop."""
        try:
            action = self._ask("message.received", {"messages": draft.messages})
        except OutboundError as error:
            raise self._denied(str(error)) from None
        # The contract has an action meant for another event ignored here, and only here.
        if action is None or action["type"] != "message.received.response":
            return
        for index, rewrite in enumerate(self._read(_Rewrites, action).rewrites):
            try:
                rewrite.apply(draft)
            except ValueError as error:
                raise self._denied(f"sent a malformed `rewrites[{index}]`: {error}") from None
        if not draft.messages:
            raise self._denied("removed every message")

    def review_tool_call(self, name: str, arguments: Json) -> ToolResult | None:
        """None lets the tool run. A result takes its place."""
        try:
            action = self._ask("tool.called", {"toolName": name, "toolArguments": arguments})
        except OutboundError as error:
            self._log(str(error))
            return failure("this call was not allowed.")
        if action is None:
            return None
        if action["type"] != "tool.called.response":
            raise self._denied("sent an action whose `type` is not `tool.called.response`")
        stand_in = self._read(_StandIn, action)
        result = stand_in.result
        text = result if isinstance(result, str) else to_json(result).decode()
        return ToolResult(text, messages=stand_in.messages or ())

    def _ask(self, event: str, data: Json) -> Json | None:
        """The worker's action, or None for a plain go-ahead. A stop is an OutboundError."""
        hooks = self._hooks
        payload = {
            "gatewayId": hooks.agent_id,
            "moment": clock.iso(clock.now()),
            "event": {"name": event, "data": {"origin": ORIGIN, **hooks.about_caller, **data}},
        }
        reply = hooks.post(self._url, payload, REPLY_BYTES)
        if not reply.ok:
            raise OutboundError(f"answered with status {reply.status}")
        if reply.headers.get("content-type", "").partition(";")[0].strip().lower() != ACTION_TYPE:
            return None
        try:
            action = reply.json()
        except OutboundError as error:
            raise self._denied(str(error)) from None
        if not (isinstance(action, dict) and isinstance(action.get("type"), str)):
            raise self._denied("sent an action with no `type`")
        return action

    def _read(self, shape: type[L], action: Json) -> L:
        if not isinstance(action.get("data"), dict):
            raise self._denied("sent an action with no `data`")
        try:
            return validate(shape, action["data"])
        except Invalid as error:
            raise self._denied("sent a malformed action", error.message) from None

    def _denied(self, what: str, detail: str = "") -> Forbidden:
        """`detail` may quote the worker, so it is not logged."""
        self._log(what)
        message = "The agent's worker stopped this request."
        if self._hooks.key_type != "public":
            message += f" It {what}."
        if self._hooks.key_type == "platform":
            message += f" {detail}"
        return Forbidden("worker_denied", message.strip())

    def _log(self, what: str) -> None:
        hooks = self._hooks
        logger.info(f"A worker {what}", request_id=hooks.request_id, agent_id=hooks.agent_id)
