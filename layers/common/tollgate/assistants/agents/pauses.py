"""Keeps a run's server-side steps while the caller runs tools of its own.

The caller never sees those steps, so its next request lacks them, and the model would repeat calls
that may have effects. They are stored for a day, and the ids of the caller's tool calls name them.
"""

import re
import secrets
import time
import zlib
from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict

from tollgate.base.telemetry import logger
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.infra.storage.writes import commit
from tollgate.providers.model import Usage

_LIFETIME_SECONDS = 24 * 3600
_LARGEST_BYTES = 380 * 1024
# The model has not read the latest results, so nobody has paid for them. All else is tokens.
_UNPAID_BYTES, _BYTES_PER_TOKEN = 32 * 1024, 8
_MOST_RESUMED = 25
_CALL_ID = re.compile(r"call_tg([0-9a-f]{24})_\d+")


class Pause(BaseModel):
    model_config = ConfigDict(defer_build=True)

    # The earlier steps, each with its results.
    earlier: list[Json]
    # The turn that holds the caller's calls, and the results of our own calls in it.
    turn: Json
    results: list[Json]
    # A worker's messages, which have to wait until every call of the turn has its result.
    remarks: list[Json]
    # The model's ids for the caller's calls, by the ids that the caller was given.
    call_ids: dict[str, str] = {}


class Pauses:
    """Those of one agent with one end user, or with the platform's own keys."""

    def __init__(self, auth: AuthContext, agent_id: str) -> None:
        self._store = auth.store
        self._partition = partition_of(auth.end_user_id)
        self._agent_id = agent_id

    def save(self, pause: Pause, calls: Sequence[Json], paid: Usage | None = None) -> list[Json]:
        """Gives the caller's calls under ids that lead back here. `paid` is the run's usage."""
        token = secrets.token_hex(12)
        renamed = {f"call_tg{token}_{index}": call for index, call in enumerate(calls)}
        pause.call_ids = {name: call["id"] for name, call in renamed.items()}
        packed = zlib.compress(pause.model_dump_json().encode())
        tokens = paid.total_tokens if paid else 0
        if len(packed) > min(_LARGEST_BYTES, _UNPAID_BYTES + tokens * _BYTES_PER_TOKEN):
            logger.warning("An agent's steps are too large to keep", size=len(packed))
            return list(calls)
        item = {"steps": packed, "ttl": int(time.time()) + _LIFETIME_SECONDS}
        commit(self._store.put(*self._address(token), item))
        return [call | {"id": name} for name, call in renamed.items()]

    def restore(self, messages: Sequence[Json]) -> list[Json]:
        """The conversation as the model had it. A turn whose steps have expired stays as sent."""
        tokens = [_token_of(message) for message in messages]
        pauses = self._load([token for token in tokens if token][-_MOST_RESUMED:])
        restored: list[Json] = []
        resumed: Pause | None = None
        for message, token in zip(messages, tokens, strict=True):
            if resumed and message["role"] == "tool":
                given = str(message.get("tool_call_id"))
                restored.append(message | {"tool_call_id": resumed.call_ids.get(given, given)})
                continue
            restored += resumed.remarks if resumed else []
            resumed = pauses.pop(token, None)
            restored += [*resumed.earlier, resumed.turn, *resumed.results] if resumed else [message]
        return restored + (resumed.remarks if resumed else [])

    def _load(self, tokens: Sequence[str]) -> dict[str, Pause]:
        return {
            item["sk"].partition("#")[0]: Pause.model_validate_json(zlib.decompress(item["steps"]))
            for item in self._store.get_many(map(self._address, tokens))
            if item["ttl"] > time.time()
        }

    def _address(self, token: str) -> tuple[str, str]:
        return self._partition, f"{token}#{self._agent_id}"


def partition_of(end_user_id: str | None) -> str:
    return f"agent_pauses#{end_user_id}" if end_user_id else "agent_pauses"


def _token_of(message: Json) -> str:
    match message:
        case {"role": "assistant", "tool_calls": [{"id": str(call_id)}, *_]}:
            found = _CALL_ID.fullmatch(call_id)
            return found[1] if found else ""
    return ""
