"""Stored responses, which only the end user, user or group that made them can continue.

    responses#<end user id>   <response id>#<part>               an end user's
    responses                 <principal>#<response id>#<part>   those of platform keys

Each holds its whole conversation, compressed and cut into parts that fit an item, so continuing
one is a single query, and does not depend on earlier ones that may have expired.
"""

import re
import secrets
import zlib
from datetime import timedelta

from pydantic_core import from_json, to_json

from tollgate.base import clock
from tollgate.base.errors import ApiError, TooLarge
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext

KEPT_FOR = timedelta(days=30)
LARGEST_CONVERSATION_BYTES = 16 * 1024 * 1024

_PART_BYTES = 350_000
# Random, not ordered by time, so that DynamoDB can spread a busy platform's writes.
_RESPONSE_ID = re.compile(r"resp_[0-9a-f]{32}")
_ITEM_ID = re.compile(r"[a-z]+_([0-9a-f]{32})_\d+")


def new_response_id() -> str:
    return f"resp_{secrets.token_hex(16)}"


def item_id(prefix: str, response_id: str, index: int) -> str:
    """It names its response, so that an `item_reference` needs no index of its own."""
    return f"{prefix}_{response_id.removeprefix('resp_')}_{index}"


def partition_of(end_user_id: str | None) -> str:
    return f"responses#{end_user_id}" if end_user_id else "responses"


def refuse_oversized(size: int) -> None:
    if size > LARGEST_CONVERSATION_BYTES:
        raise TooLarge(
            f"A conversation can hold {LARGEST_CONVERSATION_BYTES:,} bytes. Start a new one.",
            param="input",
        )


class History:
    def __init__(self, auth: AuthContext) -> None:
        self._store = auth.store
        self._partition = partition_of(auth.end_user_id)
        self._owner = "" if auth.end_user_id else f"{auth.user_id or auth.group_id}#"
        self._outputs: dict[str, list[Json]] = {}

    def save(self, response_id: str, given: list[Json], output: list[Json]) -> None:
        packed = zlib.compress(to_json({"input": given, "output": output}), level=1)
        parts = [packed[at : at + _PART_BYTES] for at in range(0, len(packed), _PART_BYTES)]
        shared = {"parts": len(parts), "ttl": int((clock.now() + KEPT_FOR).timestamp())}
        self._store.put_many(
            {
                (self._partition, f"{self._owner}{response_id}#{at:03}"): {"data": part, **shared}
                for at, part in enumerate(parts)
            }
        )

    def conversation(self, response_id: str) -> list[Json]:
        stored = self._load(response_id)
        if stored is None:
            raise _not_stored("response", "previous_response_id")
        return [*stored["input"], *stored["output"]]

    def output_item(self, wanted_id: str, param: str) -> Json:
        named = _ITEM_ID.fullmatch(wanted_id)
        response_id = f"resp_{named[1]}" if named else ""
        if response_id not in self._outputs:
            stored = self._load(response_id)
            self._outputs[response_id] = stored["output"] if stored else []
        for item in self._outputs[response_id]:
            if item["id"] == wanted_id:
                return item
        raise _not_stored("item", param)

    def _load(self, response_id: str) -> Json | None:
        if not _RESPONSE_ID.fullmatch(response_id):
            return None
        items = list(self._store.query(self._partition, prefix=f"{self._owner}{response_id}#"))
        # DynamoDB removes expired items late, and one by one.
        live = [item for item in items if item["ttl"] > clock.now().timestamp()]
        if not live or len(live) != live[0]["parts"]:
            return None
        stored: Json = from_json(zlib.decompress(b"".join(item["data"] for item in live)))
        return stored


def _not_stored(what: str, param: str) -> ApiError:
    message = (
        f"`{param}` names no stored {what} of yours. "
        f"Responses are kept for {KEPT_FOR.days} days, unless `store` was false."
    )
    return ApiError(404, "not_found", message, param=param)
