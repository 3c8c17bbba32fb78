"""Stored responses as items of the table.

responses#<end user id>   <name>                an end user's
responses                 <principal>#<name>    those of platform keys

<response id>#<part>           its own turn, compressed and cut into parts that fit an item
<response id>#deleted          it is there only as the history of later turns
<response id>#then#<its id>    a response that continues it
item#<digest of an item's id>  the response that holds an item which a provider named
"""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from hashlib import sha256

from pydantic_core import from_json, to_json

from tollgate.base import clock
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.infra.storage.attributes import Item

KEPT_FOR = timedelta(days=30)

# Earlier turns must last as long as the latest. They get this much more, so that each is
# rewritten once a day at most, and not on every turn.
_SPARE = timedelta(days=1)
_PART_BYTES = 350_000

Rows = dict[tuple[str, str], Json]


def partition_of(end_user_id: str | None) -> str:
    return f"responses#{end_user_id}" if end_user_id else "responses"


@dataclass
class StoredTurn:
    id: str
    parts: Sequence[Item]
    is_deleted: bool = False

    @cached_property
    def content(self) -> Json:
        """`input` and `output`. Without `earlier`, the input is the whole conversation."""
        content: Json = from_json(zlib.decompress(b"".join(part["data"] for part in self.parts)))
        return content

    @property
    def earlier(self) -> list[str]:
        """The ids of the turns before it, oldest first."""
        return list(self.content.get("earlier", ()))

    @property
    def until(self) -> int:
        return int(self.parts[0].get("until") or self.parts[0]["ttl"])

    @property
    def is_visible(self) -> bool:
        return not self.is_deleted and self.until > clock.now().timestamp()


class StoredTurns:
    """Those of one end user, or of one user or group."""

    def __init__(self, auth: AuthContext) -> None:
        self._store = auth.store
        self._partition = partition_of(auth.end_user_id)
        self._owner = "" if auth.end_user_id else f"{auth.user_id or auth.group_id}#"

    def find(self, response_id: str) -> StoredTurn | None:
        span = self._key(f"{response_id}#000")[1], self._key(f"{response_id}#deleted")[1]
        rows = list(self._store.query(self._partition, between=span))
        parts = [row for row in rows if "data" in row]
        return StoredTurn(response_id, parts, len(rows) > len(parts)) if _is_whole(parts) else None

    def find_all(self, ids: Sequence[str]) -> list[StoredTurn] | None:
        """In two round trips for each hundred turns. None if any is gone."""
        firsts = self._store.get_many(self._key(f"{each}#000") for each in ids)
        others = self._store.get_many(
            (self._partition, f"{first['sk'][:-3]}{at:03}")
            for first in firsts
            for at in range(1, int(first["parts"]))
        )
        parts: dict[str, list[Item]] = {each: [] for each in ids}
        for row in sorted(firsts + others, key=lambda row: row["sk"]):
            parts[row["sk"].removeprefix(self._owner).partition("#")[0]].append(row)
        if not all(map(_is_whole, parts.values())):
            return None
        return [StoredTurn(*each) for each in parts.items()]

    def holder_of(self, item_id: str) -> str:
        row = self._store.get(*self._item_key(item_id))
        return str(row["response"]) if row else ""

    def add(
        self, response_id: str, content: Json, earlier: Sequence[StoredTurn], indexed: Iterable[str]
    ) -> None:
        until = int((clock.now() + KEPT_FOR).timestamp())
        ttl = until + int(_SPARE.total_seconds())
        packed = zlib.compress(to_json(content | {"earlier": [t.id for t in earlier]}), level=1)
        parts = [packed[at : at + _PART_BYTES] for at in range(0, len(packed), _PART_BYTES)]
        rows = {self._item_key(each): {"response": response_id, "ttl": until} for each in indexed}
        parent = None
        for turn in earlier:
            if turn.parts[0]["ttl"] < until:
                data = [part["data"] for part in turn.parts]
                rows |= self._rows(turn.id, parent, data, {"until": turn.until, "ttl": ttl})
            parent = turn.id
        rows |= self._rows(response_id, parent, parts, {"until": until, "ttl": ttl})
        self._store.put_many(rows)

    def remove(self, turn: StoredTurn, indexed: Iterable[str]) -> None:
        """What later turns stand on is hidden now, and erased with the last of them."""
        self._store.delete_many(map(self._item_key, indexed))
        if self._is_continued(turn):
            self._store.put_many({self._key(f"{turn.id}#deleted"): {"ttl": turn.until}})
            return
        while True:
            keys = [(self._partition, part["sk"]) for part in turn.parts]
            keys += [self._link_key(parent, turn.id) for parent in turn.earlier[-1:]]
            # Apart, since without its mark a turn that is still there would show again.
            self._store.delete_many(keys)
            if turn.is_deleted:
                self._store.delete_many([self._key(f"{turn.id}#deleted")])
            parent = self.find(turn.earlier[-1]) if turn.earlier else None
            if parent is None or parent.is_visible or self._is_continued(parent):
                return
            turn = parent

    def _is_continued(self, turn: StoredTurn) -> bool:
        prefix = self._link_key(turn.id, "")[1]
        return any(self._store.query(self._partition, prefix=prefix, batch=1))

    def _rows(self, name: str, parent: str | None, parts: Sequence[bytes], times: Json) -> Rows:
        link = {self._link_key(parent, name): {"ttl": times["ttl"]}} if parent else {}
        return link | {
            self._key(f"{name}#{at:03}"): {"data": part, "parts": len(parts), **times}
            for at, part in enumerate(parts)
        }

    def _link_key(self, response_id: str, next_id: str) -> tuple[str, str]:
        return self._key(f"{response_id}#then#{next_id}")

    def _item_key(self, item_id: str) -> tuple[str, str]:
        return self._key(f"item#{sha256(item_id.encode()).hexdigest()[:32]}")

    def _key(self, name: str) -> tuple[str, str]:
        return self._partition, self._owner + name


def _is_whole(parts: Sequence[Item]) -> bool:
    """DynamoDB removes expired items one by one."""
    return bool(parts) and len(parts) == parts[0]["parts"]
