import itertools

import pytest


def conflicts(times):
    """No emulator fails overlapping transactions as DynamoDB does."""
    attempts = itertools.count()

    def conflict(call):
        if call.operation == "TransactWriteItems" and next(attempts) < times:
            reasons = [{"Code": "None"}, {"Code": "TransactionConflict"}]
            call.fail("TransactionCanceledException", CancellationReasons=reasons)

    return conflict


@pytest.mark.parametrize(("times", "status", "total"), [(3, 201, 1), (99, 503, 0)])
def test_a_conflict_is_retried_for_a_while(stack, tenant, monkeypatch, times, status, total):
    monkeypatch.setattr("tollgate.infra.storage.writes.back_off", lambda attempt: None)
    with stack.intercept(before=conflicts(times)):
        assert tenant.http.post(f"{tenant.path}/users", json={"name": "a"}).status_code == status
    assert tenant.http.get(f"{tenant.path}/users").json()["total"] == total


@pytest.mark.backend("moto")
def test_a_transaction_that_fails_changes_nothing(tenant):
    user, _ = tenant.new_end_user(), tenant.new_end_user(external_id="taken")
    before = tenant.http.get(f"{tenant.path}/end-users").json()
    assert tenant.http.patch(user.path, json={"external_id": "taken"}).status_code == 409
    assert tenant.http.get(f"{tenant.path}/end-users").json() == before


def test_every_item_states_its_format(stack, tenant, model):
    stack.skip_background()
    assert tenant.new_end_user().chat(model).is_success
    stack.run_background()
    pages = stack.dynamodb.get_paginator("scan").paginate(
        TableName=stack.table_name, ProjectionExpression="pk, v"
    )
    assert {item.get("v", {}).get("N") for item in pages.search("Items")} <= {"1", "2"}
