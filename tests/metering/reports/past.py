"""Calls of the past, written as rows or delivered as the stream would, without making them."""

import itertools
import math
import random
import uuid
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from tests.metering.billing.books import nano, usage_of
from tests.support.callers import created
from tollgate.base.ids import first_id_at
from tollgate.infra.storage.attributes import to_wire
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate.metering.calls.log import call_log
from tollgate.metering.calls.rows import CallRow
from tollgate.metering.format_1.log import UsageRow, usage_journal

STREAM = "arn:aws:dynamodb:us-east-1:123456789012:table/t/stream/2020-01-01T00:00:00.000"
_sequence = itertools.count(1)


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def call(moment, kind=CallRow, **fields):
    moment = at(moment) if isinstance(moment, str) else moment
    row_id = f"{first_id_at(moment)[:24]}{next(_sequence):012x}"
    usual = {"request_type": "chat.completion", "model": "m", "model_id": "m", "status": "success"}
    return kind(id=row_id, created_at=moment, request_id=row_id, **usual | fields)


def some_calls(count, *, end_users, days, start="2025-01-01", kind=CallRow, seed=1):
    """Oldest first. Each end user has a key of their own."""
    chance = random.Random(seed)

    def new_id():
        return str(uuid.UUID(int=chance.getrandbits(128)))

    callers = [(new_id(), new_id()) for _ in range(end_users)]
    rows = []
    for index in range(count):
        end_user_id, api_key_id = callers[index % end_users]
        cost = chance.randrange(10**7)
        fields = {
            "end_user_id": end_user_id,
            "api_key_id": api_key_id,
            "model": chance.choice(["small", "large"]),
            "prompt_tokens": chance.randrange(9000),
            "completion_tokens": chance.randrange(900),
            "cost": cost,
        }
        if kind is CallRow:
            tags = {"feature": chance.choice(["search", "chat"])} if index % 3 else {}
            fields |= {"price": cost * 13 // 10, "tags": tags}
        rows.append(call(at(start) + timedelta(days=days) * index / count, kind, **fields))
    return rows


def write(tenant, rows):
    """The table's own stream delivers them when the background runs."""
    store = Store(tenant.id)
    for row in rows:
        if isinstance(row, UsageRow):
            commit(*usage_journal(store).entry(row))
    new = (call_log(store).items(row) for row in rows if not isinstance(row, UsageRow))
    store.put_many({key: item for items in new for key, item in items.items()})


def record(tenant, row, old=None):
    """A stream record of the row. The row itself is not stored."""
    store = Store(tenant.id)
    partition = call_log(store).partition_of(row.id)
    key = {"pk": store.scoped(partition), "sk": row.id}
    images = {
        name: to_wire(key | call_log(store).items(each)[partition, row.id])
        for name, each in {"NewImage": row, "OldImage": old}.items()
        if each
    }
    change = {"Keys": to_wire(key), "SequenceNumber": str(next(_sequence)), **images}
    return {"dynamodb": change, "eventSourceARN": STREAM}


def deliver(stack, records):
    for start in range(0, len(records), 500):
        stack.invoke("background.tally", {"Records": records[start : start + 500]})


def added_up(rows, key):
    """Requests, cost and price by key, worked out apart from the product's own code."""
    sums = defaultdict(lambda: (0, 0, 0))
    for row in rows:
        requests, cost, price = sums[key(row)]
        sums[key(row)] = (requests + 1, cost + row.cost, price + row.price)
    return dict(sums)


def _amounts(row):
    return row["requests"], nano(row["cost_usd"]), nano(row["price_usd"])


def reported(tenant, **query):
    """The same from the usage route, page by page."""
    first = usage_of(tenant, **query)
    others = range(2, math.ceil(first["total"] / first["limit"]) + 1)
    pages = [first, *(usage_of(tenant, page=page, **query) for page in others)]
    return {row["key"]: _amounts(row) for page in pages for row in page["data"]}


def statement_of(tenant, month, **query):
    return created(tenant.http.get(f"{tenant.path}/statements/{month}", params=query))


def stated(tenant, month, **query):
    """The same from a statement, by end user and model."""
    rows = []
    while True:
        page = statement_of(tenant, month, **query)
        rows += page["data"]
        if not page["next_cursor"]:
            found = {(row["end_user_id"], row["model"]): _amounts(row) for row in rows}
            assert len(found) == len(rows)
            return found
        query["cursor"] = page["next_cursor"]
