"""How long a call waits for the table before its hold."""

import json

import pytest

from tests.inference.round_trips import reads_in_a_row
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tollgate.identity.tenants.end_users import end_users
from tollgate.infra.storage.store import Store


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


def test_the_cache_can_be_shared_with_the_first_release(stack, tenant, model):
    tenant.new_plan("free", models=["other"])
    user = tenant.new_end_user(plan="free")
    assert user.chat(model).status_code == 403
    stack.settle()
    name = end_users(Store(tenant.id)).cached(user.id).name
    mark, _, stored = stack.cache.get(name).split(b"=", 2)
    assert mark == b"lease:"  # Which that release takes for a miss.

    as_it_stores_them = {
        key: value for key, value in json.loads(stored).items() if key != "plan_id"
    }
    stack.cache.set(name, json.dumps(as_it_stores_them), ex=60)
    assert user.chat(model).status_code == 403
