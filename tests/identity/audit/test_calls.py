"""A model call's row stands for its audit row."""

from datetime import UTC, datetime, timedelta

from tests.support.callers import created
from tests.support.provider import error
from tollgate.infra.storage.store import Store
from tollgate.metering.calls.requests import find_request

HELLO = [{"role": "user", "content": "Hello"}]


def trail(stack, tenant, **query):
    stack.settle()
    return created(tenant.http.get(f"{tenant.path}/audit-logs", params=query))


def test_calls_refusals_and_other_requests_are_one_trail(stack, tenant, provider, model):
    user = tenant.new_end_user()
    provider.enqueue(error(400, "No"))
    replies = []
    for send in [
        lambda: user.chat(model),
        lambda: user.chat(model),
        lambda: user.http.get("/v1/me"),
        lambda: user.chat(model, stream=True),
        lambda: user.http.post("/v1/chat/completions", json={"model": "x", "messages": HELLO}),
    ]:
        replies.append(send())
        stack.settle()
    ids = [reply.headers["x-request-id"] for reply in reversed(replies)]

    def listed(**query):
        rows, cursor = [], {}
        while True:
            page = trail(stack, tenant, api_key_id=user.key_id, limit=2, **query, **cursor)
            rows += page["data"]
            if not page["next_cursor"]:
                assert page["total"] == len(rows)
                return rows
            cursor = {"cursor": page["next_cursor"]}

    rows = listed()
    assert [row["request_id"] for row in rows] == ids
    assert [(row["status"], row["error_code"]) for row in rows] == [
        (404, "model_not_found"),
        *[(200, None)] * 3,
        (400, "invalid_request"),
    ]
    assert {(row["ip"], row["end_user_id"]) for row in rows} == {("127.0.0.1", user.id)}
    assert (rows[1]["method"], rows[1]["endpoint"]) == ("POST", "/v1/chat/completions")
    assert listed(writes_only=True) == [row for row in rows if row["method"] == "POST"]
    assert listed(status=200) == rows[1:4]
    assert trail(stack, tenant, api_key_id=user.key_id, limit=2, page=2)["data"] == rows[2:4]
    found = [find_request(Store(tenant.id), request_id) for request_id in ids]
    assert [(each.audit.status, len(each.calls)) for each in found] == [
        (404, 0),
        (200, 1),
        (200, 0),
        (200, 1),
        (400, 1),
    ]


def test_a_platform_keys_calls_for_an_end_user_are_listed_under_that_key(stack, tenant, model):
    user, key = tenant.new_end_user(), tenant.new_key()
    body, headers = {"model": model.slug, "messages": HELLO}, {"User-Agent": "app/1"}
    headers["tollgate-end-user"] = user.record["external_id"]

    created(key.http.post("/v1/chat/completions", json=body, headers=headers))
    created(user.chat(model))

    (row,) = trail(stack, tenant, api_key_id=key.id)["data"]
    assert (row["end_user_id"], row["user_agent"]) == (user.id, "app/1")
    assert row["group_id"] == key.record["group_id"]


def test_address_and_user_agent_go_with_the_retention_and_the_call_stays(
    stack, tenant, model, time_machine
):
    created(tenant.http.patch(tenant.path, json={"settings": {"audit_retention_days": 2}}))
    user, body = tenant.new_end_user(), {"model": model.slug, "messages": HELLO}
    created(user.http.post("/v1/chat/completions", json=body, headers={"User-Agent": "rare/7"}))
    later = datetime.now(UTC) + timedelta(days=2, minutes=1)

    (item,) = [item for item in stack.table_items(tenant.id) if "rare/7" in str(item)]
    assert "127.0.0.1" in str(item) and int(item["ttl"]["N"]) < later.timestamp()
    assert "127.0.0.1" not in str(stack.table_items(f"{tenant.id}#calls"))
    time_machine.move_to(later)
    assert trail(stack, tenant, api_key_id=user.key_id)["total"] == 0
    assert created(tenant.http.get(f"{tenant.path}/logs"))["total"] == 1
