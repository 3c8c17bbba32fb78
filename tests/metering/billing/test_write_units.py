"""What a call costs in write units: a kilobyte of one item each, and double in a transaction."""

import math
import threading
from contextlib import contextmanager

from tests.metering.billing.books import (
    assert_books_balance,
    budget_of,
    hold_a_cent,
    spend_the_cent,
    user_with_budget,
)
from tests.support.callers import created

TAGS = {"tollgate-tags": "feature=search,env=prod"}
BROWSER = {"User-Agent": "Mozilla/5.0 " + "x" * 120}


def size(value):
    """In bytes, as DynamoDB counts them."""
    ((kind, content),) = value.items()
    if kind == "M":
        return 3 + sum(1 + len(name) + size(member) for name, member in content.items())
    if kind == "L":
        return 3 + sum(1 + size(member) for member in content)
    if kind == "N":
        return 2 + len(content) // 2
    return sum(map(len, content)) if kind == "SS" else len(str(content).encode())


def units(item):
    return max(1, math.ceil(sum(len(name) + size(value) for name, value in item.items()) / 1024))


@contextmanager
def counting(stack):
    """Gives a list that gets each write's partition and units."""
    counted, lock = [], threading.Lock()

    def stored(write):
        found = stack.dynamodb.get_item(TableName=stack.table_name, Key=write["Key"])
        return found.get("Item", write["Key"])

    def count(call):
        if call.service != "dynamodb" or call.is_read:
            return
        writes, factor = [call.params], 1
        if call.operation == "TransactWriteItems":
            writes, factor = [w for each in call.params["TransactItems"] for w in each.values()], 2
        if call.operation == "BatchWriteItem":
            (batch,) = call.params["RequestItems"].values()
            writes = [write for each in batch for write in each.values()]
        items = [w.get("Item") or call.response.get("Attributes") or stored(w) for w in writes]
        with lock:
            counted.extend((item["pk"]["S"].split("#")[1], factor * units(item)) for item in items)

    stack.settle()
    with stack.intercept(after=count):
        yield counted
        stack.run_background()


def total(counted):
    return sum(each for _, each in counted)


def test_a_lone_call_writes_at_most_15_units_with_all_that_follows_it(stack, tenant, model):
    user = user_with_budget(tenant, 1, period="monthly", low_balance_threshold=0.1)
    body = {"model": model.slug, "messages": [{"role": "user", "content": "Hello"}]}
    stack.skip_background()

    # The first call has also to note its platform, and the use of its key.
    for _ in range(2):
        with counting(stack) as counted:
            created(user.http.post("/v1/chat/completions", json=body, headers=TAGS | BROWSER))
        assert total(counted) <= 15

    own = sorted(each for each in counted if each[0] in ("requests", "wallet", "budget", "calls"))
    assert own == [*[("budget", 1)] * 2, *[("calls", 1)] * 3, ("requests", 1), *[("wallet", 1)] * 2]
    assert "audit" not in dict(counted)


def test_calls_in_a_batch_write_at_most_10_units_each(stack, tenant, model):
    users = [user_with_budget(tenant, 1) for _ in range(4)]
    stack.skip_background()

    with counting(stack) as counted:
        for user in users * 5:
            created(user.chat(model))

    assert 8 <= total(counted) / 20 <= 10


def test_a_budget_stays_small_however_many_of_its_calls_are_in_flight(stack, tenant):
    tenant.fund(100)
    user = user_with_budget(tenant, 10)
    stack.skip_background()

    with counting(stack) as counted:
        holds = [hold_a_cent(tenant, user) for _ in range(120)]
        assert budget_of(tenant, user)["held_usd"] == 1.2
        for hold in holds:
            spend_the_cent(hold)

    on_budget = [each for name, each in counted if name == "budget"]
    # At five units a call, the 1,000 that a partition takes in a second are 200 calls.
    assert max(on_budget) <= 2 and sum(on_budget) / 120 <= 5
    assert total(counted) / 120 <= 10
    assert assert_books_balance(tenant, user) == 1_200_000_000
