"""The count of a journal's rows, as the table's stream might deliver them on AWS."""

import pytest

from tollgate.base.ids import new_id
from tollgate.infra.storage.attributes import to_wire
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.tallies import read_tallies

PARTITION = "audit#0"
STREAM = "arn:aws:dynamodb:us-east-1:123456789012:table/{}/stream/{}T00:00:00.000"
FIRST, RESTORED = STREAM.format("old", "2030-01-01"), STREAM.format("new", "2030-06-01")


def added(sequence, stream=FIRST):
    return ["NewImage"], sequence, stream


def removed(sequence):
    return ["OldImage"], sequence, FIRST


def changed(sequence):
    return ["OldImage", "NewImage"], sequence, FIRST


@pytest.fixture
def store():
    return Store(new_id())


@pytest.fixture
def deliver(stack, store):
    def record(images, sequence, stream):
        key = {"pk": store.scoped(PARTITION), "sk": new_id()}
        change = {image: to_wire(key | {"journal": "audit"}) for image in images}
        change |= {"Keys": to_wire(key), "SequenceNumber": str(sequence)}
        return {"dynamodb": change, "eventSourceARN": stream}

    return lambda batch: stack.invoke("background.tally", {"Records": [record(*r) for r in batch]})


def counted(store):
    ((_, tally),) = read_tallies(store, [PARTITION])
    return tally.rows


CASES = {
    "a record twice in a batch": ([[added(1), added(1), added(2)]], 2),
    "a batch again": ([[added(1), added(2), removed(3)]] * 2, 1),
    "half of a batch again, and more": ([[added(1), added(2)], [added(2), added(3)]], 3),
    "an old batch after a newer": ([[added(1)], [added(2), removed(3)], [added(1)]], 1),
    "a longer sequence number": ([[added(999)], [added(1000)]], 2),
    "a changed row": ([[added(1), changed(2)]], 1),
    "removals on a shard that is behind": ([[added(70), added(80)], [removed(5)]], 1),
    "removals on a shard that is ahead": ([[added(1), added(2)], [removed(90)], [added(3)]], 2),
    "the stream of a restored table": ([[added(900)], [added(1, RESTORED)]], 2),
    "removals after an erasure": ([[removed(1), removed(2)]], 0),
}


@pytest.mark.parametrize(("batches", "rows"), CASES.values(), ids=CASES)
def test_each_row_counts_once(store, deliver, batches, rows):
    for batch in batches:
        deliver(batch)
    assert counted(store) == rows


def test_two_shards_that_count_at_once_lose_nothing(stack, store, deliver):
    deliver([added(1), added(2)])
    waiting = [[removed(50)]]

    def come_between(call):
        if call.is_read and waiting and store.platform_id in str(call.params):
            deliver(waiting.pop())

    with stack.intercept(after=come_between):
        deliver([added(3), added(4)])
    assert (waiting, counted(store)) == ([], 3)
