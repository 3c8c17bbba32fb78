"""The counting script, on a real Valkey, against the plainest possible model of a window."""

import random
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tollgate.metering.limits.windows import DAY, MINUTE, Meter, Window

pytestmark = pytest.mark.usefixtures("stack")

START = 1_800_000_000_000


def new_meter(*windows):
    return Meter(f"limits:{uuid.uuid4()}", "a test", windows)


def wait_of(readings):
    return max(reading.wait_ms for reading in readings)


@pytest.mark.parametrize("seed", range(4))
def test_never_over_a_limit_never_needlessly_under_and_waits_are_exact(seed):
    chance = random.Random(seed)
    windows = (Window("requests", 5, 3), Window("requests", 60, 12), Window("tokens", 60, 500))
    meter, now, admitted, refusals = new_meter(*windows), START, [], 0

    def overflows(window, amounts, span_ms):
        used = sum(taken[window.unit] for at, taken in admitted if at > now - span_ms)
        return used + amounts[window.unit] > window.limit

    for _ in range(150):
        now += chance.choice([0, 1, 40, 700, 3000, 9000])
        amounts = {"requests": 1, "tokens": chance.choice([1, 20, 60, 200])}
        if wait := wait_of(meter.take(amounts, now)):
            refusals += 1
            assert any(overflows(w, amounts, w.seconds * 1000 * 61 / 60) for w in windows)
            if chance.random() < 0.5:
                continue
            now += wait
            assert wait_of(meter.take(amounts, now - 1)) == 1
            assert wait_of(meter.take(amounts, now)) == 0
        assert not any(overflows(w, amounts, w.seconds * 1000) for w in windows)
        admitted.append((now, amounts))
    assert refusals > 20


def test_racing_callers_get_exactly_the_limit():
    meter = new_meter(Window("requests", MINUTE, 25))
    with ThreadPoolExecutor(16) as pool:
        waits = list(pool.map(lambda _: wait_of(meter.take({"requests": 1}, START)), range(200)))
    assert waits.count(0) == 25


def test_a_late_refund_frees_nothing_that_others_have_taken():
    meter = new_meter(Window("tokens", MINUTE, 100))
    meter.take({"tokens": 100}, START)
    meter.take({"tokens": 80}, START + 61_000)
    meter.adjust({"tokens": -100}, START)
    assert meter.take({"tokens": 1}, START + 62_000)[0].used == 81


def test_instances_whose_clocks_differ_share_one_count():
    meter = new_meter(Window("requests", MINUTE, 2))
    assert not wait_of(meter.take({"requests": 1}, START + 3000))
    assert not wait_of(meter.take({"requests": 1}, START))
    assert wait_of(meter.take({"requests": 1}, START + 1000)) == 59_000


def test_a_busy_subject_stays_small_and_expires(stack):
    meter = new_meter(Window("requests", DAY, 10**12), Window("tokens", MINUTE, 10**12))
    for step in range(300):
        meter.take({"requests": 1, "tokens": 10**9}, START + step * 400)
    assert sum(map(len, stack.cache.hvals(meter.cache_key))) < 1500
    assert MINUTE < stack.cache.ttl(meter.cache_key) <= DAY
