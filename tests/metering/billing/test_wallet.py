import pytest

from tests.metering.billing.books import (
    assert_books_balance,
    cent_model,
    refusal,
    transactions_of,
    wallet_of,
)
from tests.support.callers import created
from tests.support.provider import chat, usage
from tollgate.infra.storage.store import Store
from tollgate.metering.billing import wallets


def top_up(tenant, amount, key=None):
    headers = {"Idempotency-Key": key} if key else {}
    return tenant.http.post(f"{tenant.path}/wallet/topup", json={"amount": amount}, headers=headers)


def scatter(tenant, shards):
    """Split the wallet as colliding calls would."""
    store = Store(tenant.id)
    for _ in range(shards - 1):
        wallet = wallets.read_wallet(store)
        richest = max(range(len(wallet.shards)), key=lambda index: wallet.shards[index].free)
        assert wallets.split(store, wallet, richest, 1)
    assert len(wallets.read_wallet(store).shards) == shards


@pytest.mark.backend("moto")
def test_a_wallet_starts_empty_and_adds_up_exactly(tenant):
    empty = wallet_of(tenant)
    assert (empty["balance"], empty["currency"], empty["recent_transactions"]) == (0, "usd", [])

    tenant.fund(0.1)
    body = {"amount": 0.2, "description": "Invoice 7"}
    wallet = created(tenant.http.post(f"{tenant.path}/wallet/topup", json=body))

    assert (wallet["id"], wallet["platform_id"], wallet["balance"]) == (empty["id"], tenant.id, 0.3)
    assert [
        (row["type"], row["amount"], row["balance_after"], row["description"])
        for row in wallet["recent_transactions"]
    ] == [("top_up", 0.2, 0.3, "Invoice 7"), ("top_up", 0.1, 0.1, None)]


def test_pages_and_cursors_give_the_same_balances(tenant):
    for amount in range(1, 8):
        wallet = tenant.fund(amount)
    path = f"{tenant.path}/wallet/transactions"

    by_cursor = transactions_of(tenant, limit=3)
    second = created(tenant.http.get(path, params={"page": 2, "limit": 3}))

    assert [row["balance_after"] for row in by_cursor] == [28, 21, 15, 10, 6, 3, 1]
    assert (second["data"], second["total"]) == (by_cursor[3:6], 7)
    assert wallet["recent_transactions"] == by_cursor[:5]
    for cursor in ("nonsense", second["next_cursor"] + "_5"):
        assert tenant.http.get(path, params={"cursor": cursor}).json()["error"]["param"] == "cursor"


def test_a_change_in_the_middle_of_a_read_does_not_skew_the_balances(stack, tenant):
    tenant.fund(1)
    pending = [5]

    def top_up_meanwhile(call):
        if call.operation == "Query" and pending:
            tenant.fund(pending.pop())

    with stack.intercept(before=top_up_meanwhile):
        rows = transactions_of(tenant)

    assert not pending
    assert [(row["amount"], row["balance_after"]) for row in rows] == [(1, 1)]


def test_bad_amounts_are_refused_by_name(tenant):
    for amount in (0, -1, 1e-10, 1e10, True, "five", None):
        response = top_up(tenant, amount)
        assert (response.status_code, response.json()["error"]["param"]) == (422, "amount"), amount
    assert wallet_of(tenant)["balance"] == 0


def test_an_idempotency_key_credits_once(tenant, other_tenant):
    first, again = top_up(tenant, 5, "invoice-1"), top_up(tenant, 5.0, "invoice-1")

    assert first.json() == again.json()
    assert "tollgate-idempotent-replay" not in first.headers
    assert again.headers["tollgate-idempotent-replay"] == "true"
    assert refusal(top_up(tenant, 6, "invoice-1")) == (409, "idempotency_key_reused")
    assert refusal(top_up(tenant, 6, "k" * 256)) == (422, "validation_error")
    assert wallet_of(tenant)["balance"] == 5
    assert top_up(other_tenant, 6, "invoice-1").json()["balance"] == 6


def test_only_the_operator_tops_up_without_self_topup(stack):
    tenant = stack.new_tenant(self_topup=False)
    path = f"/v1/admin/platforms/{tenant.id}/wallet/topup"

    assert refusal(top_up(tenant, 5)) == (403, "permission_denied")
    assert refusal(tenant.http.post(path, json={"amount": 5})) == (403, "wrong_key_type")
    for _ in range(2):
        created(stack.admin.post(path, json={"amount": 7}, headers={"Idempotency-Key": "a"}))
    assert wallet_of(tenant)["balance"] == 7
    missing = path.replace(tenant.id, tenant.key_id)
    assert refusal(stack.admin.post(missing, json={"amount": 7})) == (404, "not_found")


def test_an_empty_wallet_refuses_until_it_is_topped_up(tenant, provider):
    model = cent_model(provider, tenant, fund=0)

    assert refusal(tenant.chat(model, max_tokens=3)) == (402, "wallet_insufficient")
    assert not provider.requests
    tenant.fund(0.03)
    assert tenant.chat(model, max_tokens=3).status_code == 200
    assert refusal(tenant.chat(model, max_tokens=1)) == (402, "wallet_insufficient")
    assert wallet_of(tenant)["balance"] == 0


def test_a_free_model_needs_no_money(tenant, provider):
    free = {"input_usd_per_mtok": 0, "output_usd_per_mtok": 0}
    model = provider.serve(tenant, prices=free, fund=0)

    assert tenant.chat(model).status_code == 200
    assert "max_tokens" not in provider.requests[0].json
    assert transactions_of(tenant) == []


def test_an_unenforced_wallet_records_spend_without_delaying_calls(stack, provider):
    tenant = stack.new_tenant(wallet_enforced=False)
    model = cent_model(provider, tenant, fund=0)
    created(tenant.chat(model, max_tokens=3))
    seen = []

    with stack.aws_calls() as calls, stack.intercept(lambda _: seen.append(len(provider.requests))):
        created(tenant.chat(model, max_tokens=4))

    assert calls and set(seen) == {2}
    assert wallet_of(tenant)["balance"] == -0.07
    assert_books_balance(tenant)


def test_a_scattered_wallet_admits_a_call_that_needs_all_of_it(tenant, provider):
    model = cent_model(provider, tenant, fund=1)
    scatter(tenant, 30)

    assert refusal(tenant.chat(model, max_tokens=101)) == (402, "wallet_insufficient")
    assert tenant.chat(model, max_tokens=100).status_code == 200
    assert wallet_of(tenant)["balance"] == 0


def test_one_shards_debt_counts_against_the_others(tenant, provider):
    model = cent_model(provider, tenant, fund=1)
    scatter(tenant, 4)
    provider.enqueue(chat(usage=usage(10, 90)))
    created(tenant.chat(model, max_tokens=1))

    answers = [tenant.chat(model, max_tokens=5).status_code for _ in range(4)]

    assert answers == [200, 200, 402, 402]
    assert wallet_of(tenant)["balance"] == 0
