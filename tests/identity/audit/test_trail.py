import threading
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.callers import created
from tollgate.identity.audit.trail import AuditRow, audit_trail
from tollgate.infra.storage import journal
from tollgate.infra.storage.store import Store


@pytest.fixture
def rows(stack, tenant):
    def read(**query):
        stack.settle()
        return tenant.http.get(f"{tenant.path}/audit-logs", params=query).json()

    return read


@pytest.mark.backend("moto")
def test_every_authenticated_request_leaves_a_row(stack, tenant, other_tenant, rows):
    key = tenant.new_key()
    first = stack.client().get(f"/v1/me?api-key={key.key}", headers={"User-Agent": "app/1"})
    key.http.post(f"{tenant.path}/roles", json={"name": "a-private-body"})
    key.http.get(other_tenant.path)
    tenant.http.delete(key.path)
    key.http.get("/v1/me")

    page = rows(api_key_id=key.id)
    assert [row["status"] for row in page["data"]] == [401, 404, 403, 200]
    expected = {
        "user_id": None,
        "group_id": key.record["group_id"],
        "method": "GET",
        "endpoint": "/v1/me",
        "ip": "127.0.0.1",
        "user_agent": "app/1",
        "request_id": first.headers["x-request-id"],
    }
    assert page["data"][-1].items() >= expected.items()
    assert "a-private-body" not in str(page)
    assert rows(status=403)["total"] == 1
    assert other_tenant.http.get(f"{other_tenant.path}/audit-logs").json()["data"] == []


def test_a_stream_does_not_wait_for_its_row(stack, tenant, model, rows):
    end_user, may_write = tenant.new_end_user(), threading.Event()
    stack.settle()

    def hold_audit_writes(call):
        if "#audit#" in str(call.params):
            assert may_write.wait(60)

    with stack.intercept(before=hold_audit_writes):
        assert end_user.chat(model, stream=True).text.endswith("[DONE]\n\n")
        may_write.set()
    assert rows(api_key_id=end_user.key_id)["data"][0]["end_user_id"] == end_user.id


def test_pages_cursors_and_totals_agree_whether_or_not_the_stream_has_caught_up(
    stack, tenant, rows
):
    key = tenant.new_key()
    stack.skip_background()
    made = [key.http.get("/v1/me").headers["x-request-id"] for _ in range(6)]
    stack.run_background()
    made += [key.http.get("/v1/me").headers["x-request-id"] for _ in range(3)]

    seen, cursor = [], {}
    for _ in range(3):
        page = rows(api_key_id=key.id, limit=3, **cursor)
        assert (page["total"], page["total_is_exact"]) == (9, True)
        seen += [row["request_id"] for row in page["data"]]
        cursor = {"cursor": page["next_cursor"]}
    assert (seen, page["next_cursor"]) == (made[::-1], None)
    assert [r["request_id"] for r in rows(api_key_id=key.id, limit=3, page=2)["data"]] == seen[3:6]


def test_a_search_for_a_rare_row_goes_on_from_its_cursor(tenant, rows, monkeypatch):
    monkeypatch.setattr(journal, "SEARCH_LIMIT", 4)
    key = tenant.new_key()
    key.http.get(tenant.path)
    for _ in range(7):
        key.http.get("/v1/me")
    page = rows(api_key_id=key.id, status=403, limit=1)
    assert (page["data"], page["total_is_exact"]) == ([], False)
    page = rows(api_key_id=key.id, status=403, limit=1, cursor=page["next_cursor"])
    assert ([row["status"] for row in page["data"]], page["next_cursor"]) == ([403], None)


def test_periods_and_retention(tenant, rows, time_machine):
    key = tenant.new_key()
    for day in (1, 2, 3):
        time_machine.move_to(datetime(2041, 3, day, 12, tzinfo=UTC))
        key.http.get("/v1/me")

    def days(**query):
        return [row["created_at"][8:10] for row in rows(api_key_id=key.id, **query)["data"]]

    assert days(**{"from": "2041-03-02"}) == ["03", "02"]
    assert days(to="2041-03-02") == ["02", "01"]
    assert days(to="2041-03-02T13:00:00+02:00") == ["01"]
    assert rows(**{"from": "2041-03-02", "to": "2041-02-01"})["error"]["code"] == "validation_error"

    time_machine.move_to(datetime(2041, 3, 1, 13, tzinfo=UTC) + timedelta(days=90))
    assert days() == ["03", "02"]
    assert rows(api_key_id=key.id, limit=1)["total"] == 2
    tenant.http.patch(tenant.path, json={"settings": {"audit_retention_days": 89}})
    assert days() == ["03"]


def test_rows_that_a_shorter_retention_hides_are_never_in_the_total(
    stack, tenant, rows, time_machine, monkeypatch
):
    monkeypatch.setattr(journal, "SEARCH_LIMIT", 4)
    stack.skip_background()
    key = tenant.new_key()
    key.http.get("/v1/me")
    stack.settle()
    trail = audit_trail(Store(tenant.id))
    (row,) = trail.newest(1, key.id)
    for _ in range(17):
        trail.append(AuditRow(**row.model_dump(exclude={"id"})))
    tenant.http.patch(tenant.path, json={"settings": {"audit_retention_days": 1}})
    time_machine.move_to(datetime.now(UTC) + timedelta(days=2))
    key.http.get("/v1/me")
    key.http.get("/v1/me")
    stack.run_background()
    page = rows(api_key_id=key.id, limit=1)
    assert (page["total"], page["total_is_exact"]) == (2, True)


def test_a_key_in_the_path_is_cut_down_however_it_is_escaped(tenant, rows):
    key = tenant.new_key()
    for pasted in (tenant.key, tenant.key.replace("_", "%5F")):
        key.http.get(f"/v1/models/{pasted}")
    shown = f"/v1/models/{tenant.record['api_key']['key_prefix']}"
    assert [row["endpoint"] for row in rows(api_key_id=key.id)["data"]] == [shown] * 2


def test_deleting_a_platform_leaves_a_row_in_the_operators_trail(stack, tenant):
    reply = tenant.http.delete(tenant.path)
    rows = created(stack.admin.get("/v1/admin/audit-logs", params={"api_key_id": tenant.key_id}))
    (row,) = rows["data"]
    assert (row["method"], row["endpoint"], row["status"]) == ("DELETE", tenant.path, 204)
    assert row["request_id"] == reply.headers["x-request-id"]


def test_a_known_key_on_an_unknown_route_leaves_a_row(stack, tenant):
    key = tenant.new_key()
    assert key.http.get("/v1/no-such-route").status_code == 404
    assert stack.client("sk-plat_wrong").get("/v1/no-such-route").status_code == 404
    stack.settle()
    rows = created(tenant.http.get(f"{tenant.path}/audit-logs", params={"api_key_id": key.id}))
    assert [(row["endpoint"], row["status"]) for row in rows["data"]] == [
        ("/v1/no-such-route", 404)
    ]
