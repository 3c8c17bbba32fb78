import base64
import hashlib

import pytest

from tollgate.identity.keys.format import generate


def basic(text):
    return base64.b64encode(text.encode()).decode()


@pytest.mark.parametrize(
    "header",
    [
        lambda key: f"Bearer {key}",
        lambda key: f"bEARER   {key}",
        lambda key: f"Basic {basic(f'anyone:{key}')}",
        lambda key: f"basic {basic(f':{key}' + chr(10)).rstrip('=')}",
        lambda key: f"Basic {basic(f'zoë:with:colons:{key}')}",
    ],
)
def test_a_key_is_taken_as_people_send_it(stack, tenant, header):
    reply = stack.client().get("/v1/me", headers={"AUTHORIZATION": header(tenant.key)})
    assert reply.json()["key_id"] == tenant.key_id


def test_the_query_string_works_and_the_header_wins(stack, tenant, other_tenant):
    query = {"api-key": f" {tenant.key}\n"}
    assert stack.client().get(f"{tenant.path}/api-keys", params=query).json()["total"] == 1
    assert other_tenant.http.get("/v1/me", params=query).json()["platform_id"] == other_tenant.id
    assert stack.client("wrong").get("/v1/me", params=query).status_code == 401


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "none was sent"),
        ("Bearer", "none was sent"),
        ("Token abc", "Bearer or Basic"),
        ("Basic !!!", "base64"),
        (f"Basic {basic('no-colon')}", "base64"),
        ("Bearer sk-proj-of-some-provider", "neither"),
        ("Bearer a.b.c", "Tollgate-Platform"),
        (f"Bearer {generate('platform')}", "does not know it"),
    ],
    ids=range(8),
)
def test_a_refusal_names_its_cause(stack, header, cause):
    reply = stack.client().get("/v1/me", headers={"Authorization": header})
    error = reply.json()["error"]
    assert (reply.status_code, error["code"]) == (401, "invalid_api_key")
    assert error["message"].startswith("Invalid API key")
    assert cause in error["message"]
    assert error["request_id"] == reply.headers["x-request-id"]


def test_a_typo_is_refused_without_a_look_up(stack, tenant):
    typo = tenant.key[:20] + ("a" if tenant.key[20] != "a" else "b") + tenant.key[21:]
    with stack.aws_calls() as calls:
        reply = stack.client(typo).get("/v1/me")
    assert "mistyped" in reply.json()["error"]["message"]
    assert calls == []


def test_the_auth_context(tenant):
    end_user = tenant.new_end_user()
    expected = {"platform_id": tenant.id, "end_user_id": end_user.id, "key_type": "end_user"}
    assert end_user.http.get("/v1/me").json().items() >= expected.items()
    narrow = tenant.new_key(scopes=["logs:read"]).http.get("/v1/me").json()
    assert (narrow["end_user_id"], narrow["scopes"]) == (None, ["logs:read"])
    assert narrow["permissions"] == ["logs.read"]


def test_a_key_is_kept_only_as_its_hash(stack):
    with stack.logs() as logs, stack.aws_calls() as calls:
        tenant = stack.new_tenant()
        stack.client().get("/v1/me", params={"api-key": tenant.key})
        tenant.http.get(f"{tenant.path}/api-keys/{tenant.key}", headers={"User-Agent": tenant.key})
        audit = tenant.http.get(f"{tenant.path}/audit-logs").text
    sent_to_aws = str([call.params for call in calls])
    assert hashlib.sha256(tenant.key.encode()).hexdigest() in sent_to_aws
    assert "/api-keys/{keyId} 404" in logs.getvalue()
    for place in (sent_to_aws, str(stack.cache_items()), logs.getvalue(), audit):
        assert tenant.key[20:] not in place


def test_last_used_is_not_written_on_every_request(stack, tenant, time_machine):
    key = tenant.new_key()
    assert key.record["last_used_at"] is None
    time_machine.move_to("2040-01-01T00:00:00Z")
    with stack.aws_calls() as calls:
        for _ in range(5):
            key.http.get("/v1/me")
    assert [call.operation for call in calls].count("UpdateItem") == 1
    assert tenant.http.get(key.path).json()["last_used_at"].startswith("2040-01-01T00:00:")
