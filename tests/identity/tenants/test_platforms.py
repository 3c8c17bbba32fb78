import pytest

from tests.support.callers import created

pytestmark = pytest.mark.backend("moto")

PLATFORMS = "/v1/admin/platforms"


def test_the_operator_creates_lists_and_changes_platforms(stack):
    first = stack.admin.post(PLATFORMS, json={"name": "Café Ünïon"}).json()
    second = stack.admin.post(PLATFORMS, json={"name": "Café Ünïon"}).json()
    assert first.items() >= {"slug": "cafe-union", "wallet_enforced": True}.items()
    assert second["slug"].startswith("cafe-union-")
    assert stack.admin.post(PLATFORMS, json={"name": "x", "slug": "Cafe-Union"}).status_code == 409

    listed = stack.admin.get(PLATFORMS, params={"limit": 2}).json()["data"]
    assert [row["id"] for row in listed] == [second["id"], first["id"]]
    assert "api_key" not in listed[0]

    stack.admin.patch(f"{PLATFORMS}/{first['id']}", json={"self_topup": False})
    assert stack.admin.get(f"{PLATFORMS}/{first['id'].upper()}").json()["self_topup"] is False


def test_settings_merge(tenant):
    def patch(settings):
        return tenant.http.patch(tenant.path, json={"settings": settings}).json()["settings"]

    assert tenant.record["settings"] == {}
    patch({"theme": "dark", "default_rate_limits": {"rpm_limit": 5}})
    assert patch({"markup_percentage": 15, "default_rate_limits": {"rpd_limit": 9}}) == {
        "theme": "dark",
        "markup_percentage": 15,
        "default_rate_limits": {"rpm_limit": 5, "rpd_limit": 9},
    }
    assert patch({"theme": None, "default_rate_limits": None}) == {"markup_percentage": 15}
    assert tenant.http.get(tenant.path).json()["name"] == tenant.record["name"]


def test_a_platform_cannot_set_what_is_wrong_or_the_operators(tenant):
    for body, param in [
        ({"settings": {"default_budget": 5}}, "settings.default_budget"),
        ({"settings": {"default_budget_usd": -1}}, "settings.default_budget_usd"),
        ({"settings": {"default_rate_limits": {"rpm": 1}}}, "settings.default_rate_limits.rpm"),
        ({"settings": {"oidc": {"issuer": "a"}}}, "settings.oidc.audience"),
        ({"wallet_enforced": False}, "wallet_enforced"),
        ({"name": None}, "name"),
    ]:
        reply = tenant.http.patch(tenant.path, json=body)
        assert (reply.status_code, reply.json()["error"]["param"]) == (422, param)


def test_a_deleted_platform_is_gone_and_its_slug_is_free(stack, tenant):
    assert tenant.http.delete(tenant.path).status_code == 204
    assert stack.admin.get(f"{PLATFORMS}/{tenant.id}").status_code == 404
    assert stack.admin.post(f"{PLATFORMS}/{tenant.id}/api-keys").status_code == 404
    assert stack.new_tenant(slug=tenant.record["slug"]).id != tenant.id


def test_an_operator_can_give_a_new_platform_its_settings(stack):
    tenant = stack.new_tenant(settings={"fit_output_to_budget": True})
    assert created(tenant.http.get(tenant.path))["settings"] == {"fit_output_to_budget": True}
