"""How long a call waits for the table before its hold."""

import pytest

from tests.inference.round_trips import reads_in_a_row
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tests.support.provider import chat


@pytest.mark.parametrize("holder", ["end user", "platform"])
def test_a_call_that_finds_the_cache_empty_reads_twice_in_a_row(stack, tenant, model, holder):
    user = user_with_budget(tenant, 5)
    caller = user if holder == "end user" else tenant
    created(caller.chat(model))
    stack.settle()
    assert reads_in_a_row(stack, lambda: caller.chat(model)) == ()
    stack.cache.flushall()
    chain = reads_in_a_row(stack, lambda: caller.chat(model))
    assert len(chain) == 2, "\n".join(map(str, chain))


@pytest.mark.parametrize("stream", [False, True])
def test_a_warm_call_reads_no_table_and_asks_no_kms(stack, tenant, provider, model, stream):
    user = user_with_budget(tenant, 5)
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 100}))
    created(user.chat(model))
    before_the_provider = []
    with stack.aws_calls() as calls, stack.logs() as logs:
        provider.enqueue(lambda request: before_the_provider.extend(calls) or chat())
        assert user.chat(model, stream=stream).status_code == 200
    assert [call.operation for call in calls if call.is_read or call.service == "kms"] == []
    # The hold: its ticket, the budget and the wallet.
    assert len(before_the_provider) == 3
    assert logs.getvalue().count('"AddedDelay":') == 1
