"""Sliding windows, counted in Valkey. All of one subject's windows are in one hash.

A window keeps up to 60 slots, each the time of its latest use and the amount used, and a slot
leaves the window whole. So no span of a window's length ever admits more than the limit, quota
comes back at most a sixtieth of the window late, and the cost does not grow with the limit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from tollgate.infra.cache.connection import Command, run

Unit = Literal["requests", "tokens"]
Amounts = Mapping[Unit, int]

MINUTE, HOUR, DAY = 60, 3600, 86400

# ARGV: the time, then (field, span, limit, amount) for each window. Times are in milliseconds.
# A negative amount is taken back from the slot of that time. With limit 0, nothing is refused.
# Gives (used, wait, reset) for each window, and writes only if no window has to wait.
_SCRIPT = """
local now, fields, windows, fits = tonumber(ARGV[1]), {}, {}, true
for i = 2, #ARGV, 4 do table.insert(fields, ARGV[i]) end
for n, stored in ipairs(redis.call('HMGET', KEYS[1], unpack(fields))) do
  local i = 4 * n - 2
  local w = {field = ARGV[i], span = tonumber(ARGV[i + 1]), amount = tonumber(ARGV[i + 3]),
             slots = {}, used = 0, wait = 0}
  for _, slot in ipairs(stored and cmsgpack.unpack(stored) or {}) do
    if slot[1] + w.span > now and slot[2] > 0 then
      table.insert(w.slots, slot)
      w.used = w.used + slot[2]
    end
  end
  local limit = tonumber(ARGV[i + 2])
  local excess = limit > 0 and w.used + w.amount - limit or 0
  for _, slot in ipairs(w.slots) do
    if excess <= 0 then break end
    excess, w.wait, fits = excess - slot[2], slot[1] + w.span - now, false
  end
  table.insert(windows, w)
end

local changes, longest = {}, 0
local function add(w)
  local function number(time) return math.floor(time * 60 / w.span) end
  local at = #w.slots
  while at > 0 and number(w.slots[at][1]) > number(now) do at = at - 1 end
  local slot = w.slots[at]
  if slot and number(slot[1]) == number(now) then
    slot[1], slot[2] = math.max(slot[1], now), math.max(slot[2] + w.amount, 0)
  elseif w.amount > 0 then
    table.insert(w.slots, at + 1, {now, w.amount})
  else
    return
  end
  w.used = w.used + w.amount
  table.insert(changes, w.field)
  table.insert(changes, cmsgpack.pack(w.slots))
  longest = math.max(longest, w.span)
end

local result = {}
for i, w in ipairs(windows) do
  if fits and w.amount ~= 0 then add(w) end
  local newest = w.slots[#w.slots]
  result[i] = {w.used, w.wait, newest and newest[1] + w.span - now or 0}
end
if longest > 0 then
  redis.call('HSET', KEYS[1], unpack(changes))
  if redis.call('PTTL', KEYS[1]) < longest then redis.call('PEXPIRE', KEYS[1], longest) end
end
return result
"""


@dataclass(frozen=True)
class Window:
    unit: Unit
    seconds: int
    limit: int


@dataclass(frozen=True)
class Reading:
    """A window just after an attempt on it."""

    window: Window
    used: int
    # Until the attempt would fit; 0 if it did.
    wait_ms: int
    # Until nothing is used.
    reset_ms: int

    @property
    def remaining(self) -> int:
        return max(self.window.limit - self.used, 0)


@dataclass(frozen=True)
class Meter:
    """One subject's windows. `take` and `adjust` take one round trip, or raise CacheDown."""

    cache_key: str
    # How a refusal names the subject.
    subject: str
    windows: Sequence[Window]

    def take(self, amounts: Amounts, now_ms: int) -> list[Reading]:
        """Count the amounts in every window or, if any reading has a wait, in none."""
        (figures,) = run(self._command(self.windows, amounts, now_ms, enforce=True))
        return [Reading(window, *row) for window, row in zip(self.windows, figures, strict=True)]

    def adjust(self, amounts: Amounts, at_ms: int) -> None:
        """Add to what was used at that time, or take from it, whatever the limits."""
        if commands := self.adjustment(amounts, at_ms):
            run(*commands)

    def adjustment(self, amounts: Amounts, at_ms: int) -> list[Command]:
        """What `adjust` sends."""
        counted = [window for window in self.windows if amounts.get(window.unit)]
        return [self._command(counted, amounts, at_ms, enforce=False)] if counted else []

    def _command(
        self, windows: Sequence[Window], amounts: Amounts, at_ms: int, enforce: bool
    ) -> Command:
        arguments: list[str | int] = [at_ms]
        for window in windows:
            amount = amounts.get(window.unit, 0)
            limit = window.limit if enforce and amount else 0
            arguments += [f"{window.unit}:{window.seconds}", window.seconds * 1000, limit, amount]
        return ("EVAL", _SCRIPT, 1, self.cache_key, *arguments)
