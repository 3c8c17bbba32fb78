"""Waiting in turn for money that other calls hold, and each caller's share of a wallet.

Both are kept in the cache, and neither is money: the hold itself is still placed in the table.
A call that fits at once touches neither.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from tollgate.base.ids import new_id
from tollgate.base.telemetry import count
from tollgate.infra.cache.connection import CacheDown, run
from tollgate.metering.pricing.payers import BeyondOpenPart, Busy
from tollgate.metering.pricing.quotes import Quote

T = TypeVar("T")

WAIT_SECONDS = 25.0
# A stream's headers leave with its first keep-alive, and a refusal should keep its status.
STREAM_WAIT_SECONDS = 13.0
# Each waiting call occupies a function, and all tenants share those.
MOST_WAITING_FOR_A_CALLER, MOST_WAITING_FOR_A_PLATFORM = 32, 128
# The first in line reads the table, and the others ask the cache for their place.
_FIRST_PAUSE_SECONDS, _NEXT_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.2, 0.03, 0.5

# The line is a list of `caller ticket expiry`, in order of arrival.
# Gives how many of the caller's calls are ahead, or -1 if the line is full.
_STAND_IN_LINE = """
local entry, caller, now = ARGV[1], ARGV[2], tonumber(ARGV[3])
local ahead, all = 0, 0
for _, other in ipairs(redis.call('LRANGE', KEYS[1], 0, -1)) do
  if other == entry then return ahead end
  local whose, expiry = string.match(other, '^(%S*) %S+ (%d+)$')
  if tonumber(expiry) < now then
    redis.call('LREM', KEYS[1], 1, other)
  else
    all = all + 1
    if whose == caller then ahead = ahead + 1 end
  end
end
if ahead >= tonumber(ARGV[4]) or all >= tonumber(ARGV[5]) then return -1 end
redis.call('RPUSH', KEYS[1], entry)
redis.call('EXPIRE', KEYS[1], 120)
return ahead
"""

# A caller's share is a hash from ticket to `amount expiry`. Gives 1 if the amount was taken.
_TAKE_SHARE = """
local ticket, amount, now, taken = ARGV[1], tonumber(ARGV[2]), tonumber(ARGV[4]), 0
local fields = redis.call('HGETALL', KEYS[1])
for i = 1, #fields, 2 do
  local held, expiry = string.match(fields[i + 1], '^(%d+) (%d+)$')
  if fields[i] == ticket or tonumber(expiry) < now then
    redis.call('HDEL', KEYS[1], fields[i])
  else
    taken = taken + tonumber(held)
  end
end
if taken + amount > tonumber(ARGV[3]) and not (taken == 0 and ARGV[6] == '1') then return 0 end
redis.call('HSET', KEYS[1], ticket, ARGV[2] .. ' ' .. ARGV[5])
redis.call('EXPIRE', KEYS[1], 1000)
return 1
"""


class Turn:
    """`deadline` is when the invocation is ended, on the time.monotonic() clock."""

    def __init__(self, quote: Quote, deadline: float) -> None:
        self.quote = quote
        self._deadline = deadline
        self._ticket = new_id()
        self._payer = quote.payer

    def take(self, admit: Callable[[Quote], T]) -> T:
        """`admit` places the hold, or raises. It is called again when the money may be free."""
        try:
            return self._try(admit)
        except Busy:
            return self._wait(admit)

    def end(self) -> None:
        """Give back the share, if the call took one. Failing that, it expires."""
        if self.quote.wish.share:
            self.quote.wish = replace(self.quote.wish, share=0)
            with suppress(CacheDown):
                run(("HDEL", self._shares, self._ticket))

    def _try(self, admit: Callable[[Quote], T]) -> T:
        try:
            while True:
                try:
                    return admit(self.quote)
                except BeyondOpenPart as needed:
                    if not self._take_share(needed):
                        raise
        except BaseException:
            self.end()
            raise

    def _wait(self, admit: Callable[[Quote], T]) -> T:
        seconds = min(WAIT_SECONDS, (self._deadline - time.monotonic()) / 2)
        if self.quote.call.body.get("stream"):
            seconds = min(seconds, STREAM_WAIT_SECONDS)
        give_up_at = time.monotonic() + seconds
        line = self._payer.auth.store.scoped("waiting")
        entry = f"{self._payer.name} {self._ticket} {int(time.time() + seconds) + 2}"
        count("CallsWaited")
        try:
            while time.monotonic() < give_up_at and (ahead := self._place(line, entry)) >= 0:
                time.sleep(min(_LONGEST_PAUSE_SECONDS, ahead * _NEXT_PAUSE_SECONDS))
                if not ahead:
                    with suppress(Busy):
                        return self._try(admit)
                    time.sleep(_FIRST_PAUSE_SECONDS)
            self.quote.wish = replace(self.quote.wish, is_last_try=True)
            return self._try(admit)
        finally:
            with suppress(CacheDown):
                run(("LREM", line, 1, entry))

    def _place(self, line: str, entry: str) -> int:
        """Without the cache nothing bounds the line, so nobody waits."""
        most = (MOST_WAITING_FOR_A_CALLER, MOST_WAITING_FOR_A_PLATFORM)
        try:
            now = int(time.time())
            return int(
                run(("EVAL", _STAND_IN_LINE, 1, line, entry, self._payer.name, now, *most))[0]
            )
        except CacheDown:
            return -1

    def _take_share(self, needed: BeyondOpenPart) -> bool:
        now = int(time.time())
        expiry = now + int(self._deadline - time.monotonic()) + 1
        arguments = (self._ticket, needed.cost, needed.share, now, expiry, int(needed.is_modest))
        try:
            is_taken = bool(run(("EVAL", _TAKE_SHARE, 1, self._shares, *arguments))[0])
        except CacheDown:
            is_taken = needed.is_modest or needed.cost <= needed.share
        if is_taken:
            self.quote.wish = replace(self.quote.wish, share=needed.cost)
        return is_taken

    @property
    def _shares(self) -> str:
        return self._payer.auth.store.scoped(f"share:{self._payer.name}")
