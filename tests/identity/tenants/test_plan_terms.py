"""What a plan does to its members' calls."""

import pytest

from tests.support.callers import created


def listed(caller):
    return [model["id"] for model in created(caller.http.get("/v1/models"))["data"]]


def test_a_plans_models_bind_every_key_of_a_member(tenant, model, provider):
    other = provider.serve(tenant)
    plan = tenant.new_plan("free", models=[model.slug], is_default=True)
    user = tenant.new_end_user(external_id="c-1")
    for key in (user, tenant.new_end_user(external_id="c-1")):
        assert (key.chat(model).status_code, key.chat(other).status_code) == (200, 403)
        assert listed(key) == [model.slug]
    created(tenant.http.patch(plan["path"], json={"models": ["**"]}))
    assert user.chat(other).status_code == 200


def test_an_end_users_own_models_override_the_plans(tenant, model):
    tenant.new_plan("closed", models=[], is_default=True)
    user = tenant.new_end_user(models=[model.slug])
    assert user.chat(model).status_code == 200
    created(tenant.http.patch(user.path, json={"models": None}))
    assert user.chat(model).status_code == 403


def test_a_plans_rate_limit_is_each_members_own(tenant, model):
    plan = tenant.new_plan("free", rate_limits={"rpm_limit": 1}, is_default=True)
    first, second = tenant.new_end_user(), tenant.new_end_user()
    assert [user.chat(model).status_code for user in (first, first, second)] == [200, 429, 200]
    created(tenant.http.patch(plan["path"], json={"rate_limits": {"rpm_limit": 2}}))
    assert first.chat(model).status_code == 200


def test_a_member_sees_prices_and_the_list_shows_their_spend(stack, tenant, model):
    tenant.new_plan("pro", budget={"max_usd": 5, "period": "one_time"}, markup_percent=37)
    user = tenant.new_end_user(plan="pro")
    seen = [user.chat(model)]
    stack.run_background()
    seen += [user.http.get(f"/v1/me{path}") for path in ("", "/budget", "/rate-limits", "/usage")]
    (log,) = created(tenant.http.get(f"{tenant.path}/logs"))["data"]
    (row,) = created(tenant.http.get(f"{tenant.path}/end-users"))["data"]
    cost = float(log["estimated_cost_usd"])
    assert (row["used_usd"], row["max_usd"]) == (pytest.approx(cost * 1.37), 5)
    for reply in seen:
        shown = f"{created(reply)} {dict(reply.headers)}"
        assert "markup" not in shown
        assert repr(cost) not in shown
        assert log["estimated_cost_usd"] not in shown
    assert user.http.get(f"{tenant.path}/plans").status_code == 403


def test_the_default_budget_does_not_override_a_plans(tenant):
    created(tenant.http.patch(tenant.path, json={"settings": {"default_budget_usd": 9}}))
    tenant.new_plan("capped", budget={"max_usd": 1})
    tenant.new_plan("open")
    tenant.new_end_user(plan="capped")
    tenant.new_end_user(plan="open")
    rows = created(tenant.http.get(f"{tenant.path}/end-users"))["data"]
    assert {row["plan"]: row["max_usd"] for row in rows} == {"capped": 1, "open": 9}
