"""Stored responses, which only the end user, user or group that made them can reach."""

import re
import secrets

from tollgate.base.errors import ApiError, TooLarge
from tollgate.base.types import Json
from tollgate.dialects.responses.stored import KEPT_FOR, StoredTurn, StoredTurns, partition_of
from tollgate.identity.access.context import AuthContext

__all__ = ["KEPT_FOR", "History", "item_id", "new_response_id", "partition_of", "refuse_oversized"]

LARGEST_CONVERSATION_BYTES = 16 * 1024 * 1024

# Random, not ordered by time, so that DynamoDB can spread a busy platform's writes.
_RESPONSE_ID = re.compile(r"resp_[0-9a-f]{32}")
_ITEM_ID = re.compile(r"[a-z]+_([0-9a-f]{32})_\d+")


def new_response_id() -> str:
    return f"resp_{secrets.token_hex(16)}"


def item_id(prefix: str, response_id: str, index: int) -> str:
    """It names its response, so that an `item_reference` needs no index of its own."""
    return f"{prefix}_{response_id.removeprefix('resp_')}_{index}"


def refuse_oversized(size: int) -> None:
    if size > LARGEST_CONVERSATION_BYTES:
        raise TooLarge(
            f"A conversation can hold {LARGEST_CONVERSATION_BYTES:,} bytes. Start a new one.",
            param="input",
        )


class History:
    """One for each request. What it saves continues the conversation that it has loaded."""

    def __init__(self, auth: AuthContext) -> None:
        self._auth = auth
        self._turns = StoredTurns(auth)
        self._earlier: list[StoredTurn] = []
        self._items: dict[str, Json] = {}

    def save(
        self, response_id: str, given: list[Json], output: list[Json], response: Json | None = None
    ) -> None:
        """`given` is this turn's input, and `response` the rest of what GET gives."""
        content = {"input": given, "output": output, "response": response}
        self._turns.add(response_id, content, self._earlier, _providers_ids(output))

    def conversation(self, response_id: str) -> list[Json]:
        latest = self._visible(response_id)
        earlier = self._turns.find_all(latest.earlier) if latest else None
        if latest is None or earlier is None:
            raise _not_stored("response", "previous_response_id")
        self._earlier = [*earlier, latest]
        contents = (turn.content for turn in self._earlier)
        return [item for content in contents for item in (*content["input"], *content["output"])]

    def output_item(self, wanted_id: str, param: str) -> Json:
        if wanted_id not in self._items:
            named = _ITEM_ID.fullmatch(wanted_id)
            turn = self._visible(f"resp_{named[1]}" if named else self._turns.holder_of(wanted_id))
            self._items |= {item.get("id"): item for item in turn.content["output"]} if turn else {}
        if wanted_id not in self._items:
            raise _not_stored("item", param)
        return self._items[wanted_id]

    def response(self, response_id: str) -> Json:
        turn = self._required(response_id)
        if not (settings := turn.content.get("response")):
            # Imported late: the usage log would slow the cold start of every call.
            from tollgate.dialects.responses.first_release import settings_of

            settings = settings_of(self._auth, turn)
        return settings | {"output": turn.content["output"]}

    def delete(self, response_id: str) -> None:
        turn = self._required(response_id)
        self._turns.remove(turn, _providers_ids(turn.content["output"]))

    def _required(self, response_id: str) -> StoredTurn:
        turn = self._visible(response_id)
        if turn is None:
            raise _not_stored("response", "id")
        return turn

    def _visible(self, response_id: str) -> StoredTurn | None:
        turn = self._turns.find(response_id) if _RESPONSE_ID.fullmatch(response_id) else None
        return turn if turn and turn.is_visible else None


def _providers_ids(output: list[Json]) -> list[str]:
    ids = (item.get("id") for item in output)
    return [each for each in ids if isinstance(each, str) and not _ITEM_ID.fullmatch(each)]


def _not_stored(what: str, param: str) -> ApiError:
    message = (
        f"`{param}` names no stored {what} of yours. "
        f"Responses are kept for {KEPT_FOR.days} days, unless `store` was false."
    )
    return ApiError(404, "not_found", message, param=param)
