"""The log, and the ledgers that are read from the same rows."""

from tests.metering.billing.books import (
    cent_model,
    ledger_of,
    logs_of,
    refusal,
    transactions_of,
    usage_of,
    user_with_budget,
)
from tests.support.callers import created
from tests.support.provider import error
from tollgate.infra.storage import journal


def test_a_row_has_its_tags_and_its_error(tenant, provider, model):
    body = {"model": model.slug, "messages": [{"role": "user", "content": "Hello"}]}
    provider.enqueue(error(400, "No"))

    for tags in ("env=prod,feature=search", "env=test"):
        tenant.http.post("/v1/chat/completions", json=body, headers={"tollgate-tags": tags})

    assert [(row["tags"], row["error_code"]) for row in logs_of(tenant)] == [
        ({"env": "test"}, None),
        ({"env": "prod", "feature": "search"}, "invalid_request"),
    ]


def test_a_rare_model_or_end_user_is_found_without_a_search(tenant, provider, model, monkeypatch):
    rare, user = provider.serve(tenant), tenant.new_end_user()
    created(user.chat(rare))
    for _ in range(6):
        created(tenant.chat(model))
    monkeypatch.setattr(journal, "SEARCH_LIMIT", 1)

    for query in ({"model": rare.slug}, {"end_user_id": user.id}):
        page = created(tenant.http.get(f"{tenant.path}/logs", params=query | {"limit": 1}))
        assert [row["model"] for row in page["data"]] == [rare.slug]
        assert (page["total"], page["next_cursor"]) == (1, None)


def test_ledger_pages_mix_calls_with_top_ups_and_leave_out_what_was_free(stack, tenant, provider):
    stack.skip_background()
    model, user = cent_model(provider, tenant, fund=1), user_with_budget(tenant, 1)
    for cents in (1, 2, 3):
        created(user.chat(model, max_tokens=cents))
        provider.enqueue(error(400, "No"))
        user.chat(model, max_tokens=1)
        tenant.fund(1)
        created(tenant.http.post(f"{user.path}/budget/topup", json={"amount_usd": 1}))
        if cents == 2:
            stack.run_background()

    left = [3.94, 2.94, 2.97, 1.97, 1.99, 0.99, 1]
    assert [row["balance_after"] for row in transactions_of(tenant, limit=2)] == left
    assert [row["remaining_usd_after"] for row in ledger_of(tenant, user, limit=2)] == left
    for path in (f"{tenant.path}/wallet", f"{user.path}/budget"):
        page = created(tenant.http.get(f"{path}/transactions", params={"limit": 1, "page": 2}))
        assert (page["total"], page["total_is_exact"]) == (7, True)
        assert [row["change_usd"] for row in page["data"]] == [-0.03]


def test_logs_show_only_the_platforms_own_calls(tenant, other_tenant, model):
    other_tenant.add_provider_key(model.provider_id, "sk-provider-of-the-other")
    other_tenant.fund(1)
    user = tenant.new_end_user()
    replies = [caller.chat(model) for caller in (tenant, user, *[other_tenant] * 3)]

    page = created(tenant.http.get(f"{tenant.path}/logs"))

    assert (page["total"], len(page["data"]), usage_of(tenant)["totals"]["requests"]) == (2, 2, 2)
    expected = {
        "platform_id": tenant.id,
        "end_user_id": user.id,
        "api_key_id": user.key_id,
        "request_id": replies[1].headers["x-request-id"],
        "request_type": "chat.completion",
        "model": model.slug,
        "model_id": model.id,
        "provider_id": model.provider_id,
        "provider_model_id": model.provider_model_id,
        "prompt_tokens": 10,
        "completion_tokens": 5,
        "total_tokens": 15,
        "estimated_cost_usd": "0.000020",
        "status": "success",
        "error_message": None,
    }
    assert {name: page["data"][0][name] for name in expected} == expected
    for route in ("logs", "usage", "wallet", "wallet/transactions"):
        assert refusal(user.http.get(f"{tenant.path}/{route}")) == (403, "wrong_key_type")
        assert refusal(other_tenant.http.get(f"{tenant.path}/{route}")) == (404, "not_found")
