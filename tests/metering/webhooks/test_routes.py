import pytest

from tests.support.callers import created

FIELDS = {"url": "https://example.com/hooks", "events": ["budget.low_balance"]}


def test_a_webhook_is_managed_and_its_secret_shown_once(stack, tenant):
    path = f"{tenant.path}/webhooks"
    with stack.logs() as logs:
        reply = tenant.http.post(path, json=FIELDS | {"description": "Alerts"})
    assert reply.status_code == 201
    webhook = reply.json()
    secret, item = webhook.pop("secret"), f"{path}/{webhook['id']}"
    assert secret.startswith("whsec_")
    assert created(tenant.http.get(item)) == webhook
    assert created(tenant.http.get(path))["data"] == [webhook]
    assert secret[6:] not in f"{stack.table_items()}{stack.cache_items()}{logs.getvalue()}"

    changes = {"events": ["budget.debited"] * 2, "description": None, "is_active": False}
    changed = created(tenant.http.patch(item, json=changes))
    expected = changes | {"events": ["budget.debited"], "updated_at": changed["updated_at"]}
    assert changed == webhook | expected
    assert [tenant.http.delete(item).status_code for _ in range(2)] == [204, 404]
    assert created(tenant.http.get(path))["total"] == 0


@pytest.mark.parametrize(
    ("fields", "param", "cause"),
    [
        ({"url": "http://example.com"}, "url", "https://"),
        ({"url": "https://10.0.0.1/hook"}, "url", "public internet"),
        ({"events": []}, "events", "at least 1"),
        ({"events": ["budget.low"]}, "events[0]", "budget.low_balance"),
    ],
)
def test_bad_fields_are_refused_with_their_cause(tenant, fields, param, cause):
    path = f"{tenant.path}/webhooks"
    item = f"{path}/{created(tenant.http.post(path, json=FIELDS))['id']}"
    for reply in tenant.http.post(path, json=FIELDS | fields), tenant.http.patch(item, json=fields):
        error = reply.json()["error"]
        assert (reply.status_code, error["param"]) == (422, param)
        assert cause in error["message"]


def test_a_platform_has_at_most_twenty(tenant):
    replies = [tenant.http.post(f"{tenant.path}/webhooks", json=FIELDS) for _ in range(21)]
    assert [reply.status_code for reply in replies] == [201] * 20 + [409]


def test_nobody_else_reaches_a_webhook(tenant, other_tenant):
    path = f"{tenant.path}/webhooks"
    mine, hidden = (created(tenant.http.post(path, json=FIELDS))["id"] for _ in range(2))
    user, narrow = tenant.new_end_user(), tenant.new_key(scopes=[f"webhooks:read:{mine}"])
    for method in ("GET", "PATCH", "DELETE"):
        for caller, platform, status in [
            (other_tenant, other_tenant, 404),
            (other_tenant, tenant, 404),
            (user, tenant, 403),
            (narrow, tenant, 403),
        ]:
            reply = caller.http.request(method, f"{platform.path}/webhooks/{hidden}", json={})
            assert reply.status_code == status
    assert created(other_tenant.http.get(f"{other_tenant.path}/webhooks"))["data"] == []
    assert [webhook["id"] for webhook in created(narrow.http.get(path))["data"]] == [mine]
