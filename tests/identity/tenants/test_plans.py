from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.callers import created


def defaults(tenant):
    plans = created(tenant.http.get(f"{tenant.path}/plans"))["data"]
    return [plan["slug"] for plan in plans if plan["is_default"]]


def test_a_plan_reads_back_as_it_was_written(tenant):
    terms = {
        "name": "Pro",
        "budget": {"max_usd": 12.5, "period": "daily"},
        "rate_limits": {"rpm_limit": 60, "tpm_limit": None, "rpd_limit": 900},
        "models": ["openai/*", "small"],
        "markup_percent": 33.3,
        "alert_percents": [50, 80],
        "is_default": True,
    }
    plan = tenant.new_plan("pro", **terms)
    assert created(tenant.http.get(plan["path"])).items() >= terms.items()
    assert tenant.http.post(f"{tenant.path}/plans", json={"slug": "PRO"}).status_code == 409


def test_changing_one_figure_keeps_the_others_and_null_clears(tenant):
    plan = tenant.new_plan(
        "pro", budget={"max_usd": 1, "period": "daily"}, rate_limits={"tpm_limit": 500}
    )
    changes = {"budget": {"max_usd": "5.00"}, "rate_limits": {"rpm_limit": 7}}
    changed = created(tenant.http.patch(plan["path"], json=changes))
    assert changed["budget"] == {"max_usd": 5, "period": "daily"}
    assert changed["rate_limits"] == {"rpm_limit": 7, "tpm_limit": 500, "rpd_limit": None}
    cleared = created(tenant.http.patch(plan["path"], json=dict.fromkeys(changes)))
    assert (cleared["budget"], cleared["rate_limits"]) == (None, None)


@pytest.mark.parametrize(
    ("fields", "param"),
    [
        ({"budget": {"max_usd": "5,00"}}, "budget.max_usd"),
        ({"budget": {"period": "daily"}}, "budget.max_usd"),
        ({"markup_percent": -1}, "markup_percent"),
        ({"markup_percent": True}, "markup_percent"),
        ({"alert_percents": [0.8]}, "alert_percents[0]"),
        ({"models": ["gpt-*"]}, "models[0]"),
    ],
)
def test_a_wrong_term_is_named(tenant, fields, param):
    reply = tenant.http.post(f"{tenant.path}/plans", json={"slug": "pro", **fields})
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, param)


def test_new_end_users_join_the_default_plan_unless_told_otherwise(tenant):
    earlier = tenant.new_end_user()
    free = tenant.new_plan("free", is_default=True)
    pro = tenant.new_plan("pro")
    assert created(tenant.http.get(earlier.path))["plan"] is None
    assert tenant.new_end_user().record["plan"] == "free"
    assert tenant.new_end_user(plan="Pro").record["plan"] == "pro"
    assert tenant.new_end_user(plan=None).record["plan"] is None
    created(tenant.http.patch(pro["path"], json={"is_default": False}))
    assert defaults(tenant) == ["free"]
    created(tenant.http.patch(free["path"], json={"is_default": False}))
    assert tenant.new_end_user().record["plan"] is None


def test_plans_made_default_at_once_leave_one_default(tenant):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: tenant.new_plan(f"p{n}", is_default=True), range(6)))
    assert defaults(tenant) == [tenant.new_end_user().record["plan"]]


def test_another_platforms_plan_cannot_be_joined(tenant, other_tenant):
    other_tenant.new_plan("theirs")
    tenant.new_plan("ours")
    reply = tenant.http.patch(tenant.new_end_user().path, json={"plan": "theirs"})
    assert reply.status_code == 422
    assert "Use one of `ours`" in reply.json()["error"]["message"]


def test_a_change_is_one_write_and_binds_every_member(stack, tenant):
    plan = tenant.new_plan("free", rate_limits={"rpm_limit": 5})
    members = [tenant.new_end_user(plan="free") for _ in range(3)]

    def limits():
        return [created(user.http.get("/v1/me/rate-limits"))["rpm_limit"] for user in members]

    assert limits() == [5, 5, 5]
    with stack.aws_calls() as calls:
        created(tenant.http.patch(plan["path"], json={"rate_limits": {"rpm_limit": 9}}))
    writes = [str(call.params) for call in calls if not call.is_read]
    assert len([write for write in writes if "#audit#" not in write and "noted" not in write]) == 1
    assert limits() == [9, 9, 9]


def test_own_limits_beat_the_plans_which_beat_the_platforms(tenant):
    settings = {"default_rate_limits": {"rpm_limit": 1}}
    created(tenant.http.patch(tenant.path, json={"settings": settings}))
    plan, user = tenant.new_plan("free"), tenant.new_end_user(plan="free")

    def in_force():
        limits = created(tenant.http.get(f"{user.path}/rate-limits"))
        return limits["rpm_limit"], limits["resolution"]

    assert in_force() == (1, "default")
    created(tenant.http.patch(plan["path"], json={"rate_limits": {"rpm_limit": 2}}))
    assert in_force() == (2, "plan")
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 3}))
    assert in_force() == (3, "explicit")


def test_a_renamed_plan_keeps_its_members(tenant):
    plan, user = tenant.new_plan("free"), tenant.new_end_user(plan="free")
    assert created(tenant.http.patch(plan["path"], json={"slug": "basic"}))["end_user_count"] == 1
    assert created(tenant.http.get(user.path))["plan"] == "basic"


def test_a_plan_is_deleted_only_once_nobody_is_on_it(stack, tenant):
    plan = tenant.new_plan("free", is_default=True)
    moved, deleted = tenant.new_end_user(), tenant.new_end_user()
    refusal = tenant.http.delete(plan["path"])
    assert refusal.status_code == 409
    assert "2 end users" in refusal.json()["error"]["message"]
    created(tenant.http.patch(moved.path, json={"plan": None}))
    tenant.http.delete(deleted.path)
    assert tenant.http.delete(plan["path"]).status_code == 204
    assert tenant.new_end_user().record["plan"] is None
    assert stack.table_items(plan["id"]) == []


@pytest.mark.parametrize("first", ["joining", "deleting"])
def test_joining_and_deleting_at_once_leaves_no_member_without_a_plan(stack, tenant, first):
    plan, user = tenant.new_plan("free"), tenant.new_end_user()
    acts = {
        "joining": lambda: tenant.http.patch(user.path, json={"plan": "free"}).status_code,
        "deleting": lambda: tenant.http.delete(plan["path"]).status_code,
    }
    waiting, statuses = [acts.pop(first)], []

    def come_between(call):
        if call.operation == "TransactWriteItems" and waiting:
            statuses.append(waiting.pop()())

    with stack.intercept(come_between):
        statuses += [act() for act in acts.values()]
    assert statuses == ([200, 409] if first == "joining" else [204, 404])


@pytest.mark.parametrize(("role", "status"), [("developer", 403), ("viewer", 403), ("owner", 201)])
def test_every_built_in_role_reads_plans_and_only_owners_write_them(tenant, role, status):
    roles = {
        it["name"]: it["id"] for it in created(tenant.http.get(f"{tenant.path}/roles"))["data"]
    }
    user = tenant.http.post(f"{tenant.path}/users", json={"name": "U", "role_ids": [roles[role]]})
    key = tenant.new_key(user_id=created(user)["id"], scopes=[])
    assert key.http.get(f"{tenant.path}/plans").status_code == 200
    assert key.http.post(f"{tenant.path}/plans", json={"slug": "x"}).status_code == status


def test_markup_in_settings_is_stored_with_a_warning_that_names_plans(tenant):
    reply = tenant.http.patch(tenant.path, json={"settings": {"markup_percent": 30}})
    assert created(reply)["settings"] == {"markup_percent": 30}
    assert "/plans" in reply.headers["tollgate-warning"]
    harmless = tenant.http.patch(tenant.path, json={"settings": {"colour": "red"}})
    assert "tollgate-warning" not in harmless.headers
