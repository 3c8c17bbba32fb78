"""Whose call it is, what it may use, and what it is told that it cost."""

from decimal import Decimal
from urllib.parse import quote

import pytest

from tests.assistants.agents.steps import new_collection
from tests.inference.support import USUAL_COST, data_of, log_rows, refusal
from tests.support.callers import created

ROUTES = ("chat", "agent", "responses", "messages", "embeddings", "query", "answer")


@pytest.fixture
def call(tenant, provider, model):
    """Makes a call of any metered kind."""
    collection = new_collection(tenant, provider, leave="Staff get leave.")
    embedder = created(tenant.http.get(f"{tenant.path}/collections/{collection}"))[
        "embedding_model"
    ]
    agent = tenant.new_agent(model)
    messages = {"model": model.slug, "messages": [{"role": "user", "content": "Hi"}]}
    query = {"collections": collection, "terms": "leave"}
    requests = {
        "chat": ("chat/completions", messages),
        "agent": ("chat/completions", messages | {"model": agent}),
        "responses": ("responses", {"model": model.slug, "input": "Hi"}),
        "messages": ("messages", messages | {"max_tokens": 50}),
        "embeddings": ("embeddings", {"model": embedder, "input": "Hi"}),
        "query": ("query", query),
        "answer": ("answer", query | {"model": model.slug}),
    }

    def make(holder, route, **headers):
        path, body = requests[route]
        named = {f"tollgate-{name.replace('_', '-')}": value for name, value in headers.items()}
        return holder.http.post(f"/v1/{path}", json=body, headers=named)

    return make


def test_every_metered_route_charges_and_logs_the_named_end_user(tenant, call):
    user = tenant.new_end_user(external_id="customer-1")
    created(tenant.http.post(f"{user.path}/budget", json={"max_usd": 5}))
    for route in ROUTES:
        created(call(tenant, route, end_user="customer-1", tags=f"route={route}, env = prod,"))

    rows = [row for row in log_rows(tenant) if row["tags"]]
    assert {row["tags"]["route"] for row in rows} == set(ROUTES)
    assert {(row["end_user_id"], row["api_key_id"], row["tags"]["env"]) for row in rows} == {
        (user.id, tenant.key_id, "prod")
    }
    used = created(tenant.http.get(f"{user.path}/budget"))["used_usd"]
    assert Decimal(str(used)) == sum(Decimal(row["estimated_cost_usd"]) for row in rows) > 0


def test_an_end_users_models_bind_every_route(tenant, provider, call):
    tenant.new_plan("free", models=["other"])
    user, sent = tenant.new_end_user(external_id="c", plan="free"), len(provider.requests)
    for route in ROUTES:
        assert refusal(call(user, route))[:2] == (403, "permission_denied"), route
        assert refusal(call(tenant, route, end_user="c"))[:2] == (403, "permission_denied"), route
    assert len(provider.requests) == sent
    created(tenant.http.patch(user.path, json={"models": ["*"]}))
    created(call(user, "answer"))


def test_the_named_end_users_limits_and_cap_apply(tenant, model):
    user = tenant.new_end_user(external_id="c")
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 1}))
    created(tenant.http.post(f"{user.path}/budget", json={"max_usd": 0.001}))
    tenant.http.headers["tollgate-end-user"] = "c"
    assert refusal(tenant.chat(model, max_tokens=4000))[:2] == (402, "budget_exhausted")
    created(tenant.chat(model, max_tokens=10))
    assert refusal(user.chat(model, max_tokens=10))[:2] == (429, "rate_limited")


def test_only_a_platform_key_names_only_its_own_active_end_users(tenant, other_tenant, call):
    user = tenant.new_end_user(external_id="José")
    other_tenant.new_end_user(external_id="theirs")
    for spelling in ("José".encode(), "José".encode("latin-1"), quote("Jose\u0301")):
        created(call(tenant, "chat", end_user=spelling))
        assert log_rows(tenant)[0]["end_user_id"] == user.id
    assert refusal(call(tenant, "chat", end_user="theirs"))[:2] == (404, "not_found")
    assert refusal(call(tenant, "chat", end_user=""))[:2] == (422, "validation_error")
    assert refusal(call(user, "chat", end_user=quote("José")))[:2] == (403, "wrong_key_type")
    created(tenant.http.patch(user.path, json={"is_active": False}))
    assert refusal(call(tenant, "chat", end_user=quote("José")))[:2] == (403, "permission_denied")


def test_bad_tags_are_refused_by_name(tenant, provider, model):
    six = ",".join(f"t{n}=x" for n in range(6))
    for tags in ("feature", "a=", "=b", "a b=c", "a=1,a=2", "a=%00", "a=" + "x" * 65, six):
        tenant.http.headers["tollgate-tags"] = tags
        assert refusal(tenant.chat(model)) == (422, "validation_error", "tollgate-tags"), tags
    assert not provider.requests


def test_an_end_user_is_shown_the_price_and_never_the_cost(tenant, model):
    tenant.new_plan("pro", markup_percent=50)
    user, price = tenant.new_end_user(external_id="c", plan="pro"), USUAL_COST * Decimal("1.5")
    agent = tenant.new_agent(model)
    for name in (model.slug, agent):
        plain = user.chat(name)
        assert Decimal(plain.headers["tollgate-cost-usd"]) == price
        assert plain.json()["usage"]["cost"] == float(price)
        stream = user.chat(name, stream=True, stream_options={"include_usage": True})
        assert data_of(stream)[-2]["usage"]["cost"] == float(price)
    assert tenant.chat(model).json()["usage"]["cost"] == float(USUAL_COST)
    tenant.http.headers["tollgate-end-user"] = "c"
    assert Decimal(tenant.chat(model).headers["tollgate-cost-usd"]) == price


def test_a_refusal_can_be_looked_up_by_its_code(stack, tenant):
    user = tenant.new_end_user(external_id="c")
    tenant.http.headers["tollgate-end-user"] = "c"
    request_id = tenant.chat("no-such-model").headers["x-request-id"]
    stack.settle()
    found = created(tenant.http.get(f"{tenant.path}/requests/{request_id}"))
    assert (found["status"], found["error_code"]) == (404, "model_not_found")
    assert found["end_user_id"] == user.id
