"""Spoiling one of the writes that a call makes."""

import json
from contextlib import suppress

import httpx
from botocore.exceptions import ClientError

from tollgate.infra.storage import dynamodb

# Those of one wave are sent together, and a wave only when the one before it has been applied.
WAVES = (
    ("ticket", "wallet hold", "budget hold"),
    ("watch",),
    ("watched",),
    ("rows",),
    ("wallet charge", "budget charge"),
)
CROWDED_WAVES = (
    ("ticket", "budget hold"),
    ("wallet hold",),
    ("rows",),
    ("budget charge",),
    ("wallet charge",),
)
WRITES = [name for wave in WAVES for name in wave]
KILLS = ("killed before", "killed after")
FAULTS = (*KILLS, "refused", "applied but failed", "resent", "conflict")


def name_of(call):
    if call.service != "dynamodb" or call.is_read:
        return None
    text = json.dumps(call.params)
    if "#watched" in text:
        return "watched"
    for payer in ("wallet", "budget"):
        if call.operation == "UpdateItem" and f"#{payer}#" in call.params["Key"]["pk"]["S"]:
            return f"{payer} {'charge' if 'DELETE' in text else 'hold'}"
    signs = {"#calls#": "rows", "#requests#": "ticket", "watch#": "watch"}
    return next((name for sign, name in signs.items() if sign in text), None)


class Saboteur:
    """Spoils the chat function's write of this name, `times` times.

    Killed before it, the others of its wave are applied. Killed after it, they are not.
    """

    def __init__(self, fault, write, times=1, waves=WAVES):
        self.fault, self._write, self._left = fault, write, times
        self._beside = set(next(wave for wave in waves if write in wave)) - {write}
        self.has_struck = self._is_dead = False
        self._twin = None

    def before(self, call):
        if not self._concerns(call):
            return
        if self.fault in KILLS and name_of(call) in self._beside:
            self._beside.remove(name_of(call))
            if self.fault == "killed before":
                return
            raise SystemExit
        if self._is_dead or self._strikes(call, "killed before"):
            self._die()
        if self._strikes(call, "refused"):
            call.fail()
        if self._strikes(call, "conflict"):
            call.fail("TransactionConflictException")
        if self._strikes(call, "resent"):
            self._twin = dict(call.params)
            with suppress(ClientError):
                dynamodb.call(call.operation, self._twin)

    def after(self, call):
        if self._concerns(call) and self._strikes(call, "killed after"):
            self._die()
        if self._concerns(call) and self._strikes(call, "applied but failed"):
            call.fail()

    def call(self, stack, caller, model, **fields):
        with stack.intercept(self.before, self.after):
            try:
                return caller.chat(model, **fields).status_code
            except httpx.TransportError:
                return None
            finally:
                stack.settle()

    def _concerns(self, call):
        is_chat = call.function and call.function.handler.startswith("inference.")
        return is_chat and call.params is not self._twin

    def _strikes(self, call, fault):
        if fault != self.fault or not self._left or name_of(call) != self._write:
            return False
        self._left -= 1
        self.has_struck = True
        return True

    def _die(self):
        # It stays dead, so that no `finally` gets to tidy up.
        self._is_dead = True
        raise SystemExit
