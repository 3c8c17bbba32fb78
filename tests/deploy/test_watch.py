"""The plugin that checks every test's calls does notice what AWS would refuse."""

from contextlib import contextmanager

import pytest

from tests.deploy.rights import Roles, needs_of
from tests.deploy.serverless import Rules
from tollgate.infra import vault
from tollgate.infra.cache.connection import run
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate_cli.local.functions import running_function


@contextmanager
def acting_as(stack, function):
    token = running_function.set(stack.blueprint.functions[function])
    try:
        yield
    finally:
        running_function.reset(token)


def test_each_action_of_a_transaction_needs_its_own_right(stack, tenant, watch):
    store = Store(tenant.id)
    with acting_as(stack, "Authorizer"):
        commit(store.put("notes", "a", {}), store.delete("notes", "b"))
    delete, put = watch.take_faults()
    assert "AuthorizerRole, which lacks dynamodb:DeleteItem" in delete
    assert "AuthorizerRole, which lacks dynamodb:PutItem" in put


def test_the_authorizer_writes_audit_rows_only(stack, tenant, watch):
    tenant.http.delete(f"{tenant.path}/api-keys/{(key := tenant.new_key()).key_id}")
    with stack.aws_calls() as calls:
        assert key.http.get("/v1/me").status_code == 401
    assert "BatchWriteItem" in {call.operation for call in calls}
    assert watch.take_faults() == []

    with acting_as(stack, "Authorizer"):
        Store(tenant.id).put_many({("notes", "a"): {}})
    [fault] = watch.take_faults()
    assert "lacks dynamodb:BatchWriteItem" in fault


def test_a_remembered_secret_still_takes_the_right_to_decrypt(stack, tenant, watch):
    store = Store(tenant.id)
    sealed = vault.seal(store, "record", "secret")
    vault.unseal(store, "record", sealed)
    with acting_as(stack, "LlmConfigsCreate"):
        vault.unseal(store, "record", sealed)
    [fault] = watch.take_faults()
    assert "lacks kms:Decrypt" in fault


def test_the_cache_takes_a_right_and_every_key_an_expiry(stack, tenant, watch):
    with acting_as(stack, "SystemHealth"):
        run(("SET", tenant.id, 1))
    faults = "\n".join(watch.take_faults())
    stack.cache.delete(tenant.id)
    assert "lacks elasticache:Connect" in faults
    assert f"{tenant.id} never expires" in faults


@pytest.fixture(scope="module")
def rules(stack):
    return Rules(stack.cache)


@pytest.mark.parametrize(
    ("command", "fault"),
    [
        (("KEYS", "*"), "not available"),
        (("FT.SEARCH", "index", "*"), "not available"),
        (("FLUSHALL",), "may not run"),
        (("DEL", "a", "b"), "several slots"),
        (("MSET", "a", "{a}", "b", "{a}"), "several slots"),
        (("SADD", "a", *range(4000)), "3999 arguments"),
        (("EVAL", "return 1", 0), "no key"),
        (("EVAL", "return 1", 2, "a", "b"), "several slots"),
        (("EVAL", "redis.call('GET', KEYS[1] .. ':b')", 1, "a"), "not one of its KEYS"),
        (("EVAL", "redis.pcall('keys', ARGV[1])", 1, "a", "*"), "not available"),
    ],
)
def test_what_elasticache_serverless_refuses(rules, command, fault):
    assert fault in rules.faults(command)[0]


def test_keys_with_one_hash_tag_go_together(rules):
    assert rules.faults(("MSET", "{x}a", "1", "{x}b", "2")) == []


def test_lambda_may_log_and_poll_with_each_role(stack):
    roles = Roles(stack.blueprint)
    needs = list(roles.lambdas_own_needs())
    assert {"sqs:ReceiveMessage", "dynamodb:GetRecords"} <= {need.action for _, need in needs}
    assert [(each, need) for each, need in needs if not roles.allows(each.role, need)] == []


def test_a_right_is_unused_until_a_call_falls_under_it(stack):
    roles = Roles(stack.blueprint)
    params = {"TableName": stack.table_name, "IndexName": "vectors-512"}
    [need] = needs_of("dynamodb", "SearchVectors", params)
    used = {("OutboundRole", need.action, need.resource)}
    [grant] = roles.granted() - set(roles.unused(used))
    assert grant[:2] == ("OutboundRole", "dynamodb:SearchVectors")
