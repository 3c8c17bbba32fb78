"""Watching, pausing and failing the AWS calls that the functions make."""

from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from unittest import mock

from botocore.exceptions import BotoCoreError, ClientError

from tollgate.base.concurrency import in_parallel
from tollgate.infra import aws
from tollgate.infra.lean_clients import aws_json
from tollgate_cli.local.blueprint import FunctionSpec
from tollgate_cli.local.functions import running_function

_READS = {"GetItem", "BatchGetItem", "TransactGetItems", "Query", "Scan", "SearchVectors"}


@dataclass
class AwsCall:
    service: str
    operation: str
    params: dict
    function: FunctionSpec | None  # None when the test itself made the call.
    response: dict | None = None

    @property
    def is_read(self):
        return self.service == "dynamodb" and self.operation in _READS

    @property
    def items_read(self):
        """In wire format."""
        reply = self.response if self.is_read else {}
        found = [reply["Item"]] if "Item" in reply else reply.get("Items", [])
        return [*found, *chain(*reply.get("Responses", {}).values())]

    def fail(self, code="InternalServerError", **fields):
        """Raise as botocore would. Fields go into the response, such as CancellationReasons."""
        response = {"Error": {"Code": code, "Message": "Injected by a test"}, **fields}
        raise ClientError(response, self.operation)


class AwsHooks:
    """Made before any client is, so that every client inherits its handlers."""

    def __init__(self, cleanup):
        self._before = []
        self._after = []
        aws.session().register("before-parameter-build", self._on_botocore_call)
        aws.session().register("after-call", self._on_botocore_reply)
        direct = partial(self._call_each, aws_json.call_each)
        cleanup.enter_context(mock.patch.object(aws_json, "call_each", direct))

    @contextmanager
    def intercept(self, before=None, after=None):
        pairs = [(self._before, before), (self._after, after)]
        added = [(hooks, hook) for hooks, hook in pairs if hook]
        for hooks, hook in added:
            hooks.append(hook)
        try:
            yield
        finally:
            for hooks, hook in added:
                hooks.remove(hook)

    def _call_each(self, send, service, calls, seconds):
        """A hook may pause one call of several, so each that is watched gets a thread."""
        if not (self._before or self._after):
            return send(service, calls, seconds)
        return in_parallel(lambda each: self._watched(send, service, *each, seconds), calls)

    def _watched(self, send, service, operation, request, seconds):
        try:
            call = self._begin(service, operation, request)
            (outcome,) = send(service, [(operation, request)], seconds)
            if not isinstance(outcome, BotoCoreError):
                self._end(call, getattr(outcome, "response", outcome))
        except (BotoCoreError, ClientError) as injected:
            return injected
        return outcome

    def _on_botocore_call(self, params, model, context, **_):
        context["call"] = self._begin(model.service_model.service_name, model.name, params)

    def _on_botocore_reply(self, parsed, context, **_):
        self._end(context["call"], parsed)

    def _begin(self, service, operation, params):
        call = AwsCall(service, operation, params, running_function.get())
        for hook in list(self._before):
            hook(call)
        return call

    def _end(self, call, response):
        call.response = response
        for hook in list(self._after):
            hook(call)
