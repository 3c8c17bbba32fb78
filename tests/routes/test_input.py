"""Every route reads its input the same way, so one route stands for all."""

import gzip
import json
import zlib

import pytest

BODY = json.dumps({"external_id": "zoë 한글", "display_name": "🙂"}, ensure_ascii=False)
CURL_DEFAULT = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_json_in_any_unicode_encoding_and_content_type(tenant, encoding):
    path = f"/v1/platforms/{tenant.id.upper()}/end-users/"
    reply = tenant.http.post(path, content=BODY.encode(encoding), headers=CURL_DEFAULT)
    assert reply.json().items() >= json.loads(BODY).items()


NOT_JSON = {
    "trailing comma": (b'{"external_id": "a",}', "trailing comma at line 1 column 21"),
    "code page": ('{"external_id": "zoë"}'.encode("cp1252"), "not valid UTF-8 (at byte 19)"),
    "gzip": (gzip.compress(b"{}"), "compressed"),
    "deflate": (zlib.compress(b"{}"), "compressed"),
    "Windows path": (b'{"external_id": "C:\\dir"}', "write a backslash as \\\\"),
    "lone surrogate": (b'{"external_id": "\\ud800"}', "half of a surrogate pair"),
    "lone low surrogate": (b'{"external_id": "\\udc00a"}', "half of a surrogate pair"),
    "NaN": ('{"external_id": "zoë 한글",\n "é": NaN}'.encode(), "no NaN or Infinity"),
    "minus infinity": (b'{"n": -Infinity}', "no NaN or Infinity"),
    "deep": (b"[" * 100_000, "nested more than 200"),
    "fence": (b"```json\n{}\n```", "Markdown fence"),
    "comment": (b'{\r\n  // Who\r\n  "external_id": "a"}', "no comments"),
    "Python's repr": (b"{'external_id': 'a'}", "double quotes"),
    "Python's True": (b'{"is_active": True}', "lower case"),
    "Windows' cmd": (b"'{external_id:a}'", "single quotes around it"),
    "PowerShell": (b"{external_id: a}", "a shell may have removed them"),
    "curly quotes": ("{\u201cexternal_id\u201d: 1}".encode(), "straight quotes"),
    "no-break space": ('{"external_id":\u00a0"a"}'.encode(), "unusual space"),
    "line break": (b'{"external_id": "a\nb"}', "write a line break as \\n"),
    "form": (b"external_id=a&is_active=true", "looks like a form"),
    "two objects": (b"{}\n{}", "more than one object"),
    "cut off": (b'{"external_id": "a', "ends too early"),
}
# The path below the platform's, the body, the `param`, and part of the message.
MISTAKES = [
    ("end-users", "[]", None, "must be a JSON object"),
    ("end-users", json.dumps('{"external_id": "a"}'), None, "encoded twice"),
    ("end-users", "", "external_id", "is required"),
    ("end-users", '{"externalId": "a"}', "externalId", "Did you mean `external_id`?"),
    ("end-users", '{"external_id": 7.5}', "external_id", "must be a string, not a number"),
    ("end-users", '{"external_id": " "}', "external_id", "empty or blank"),
    ("end-users", '{"external_id": "a\\u0000"}', "external_id", "character 2 is U+0000"),
    ("end-users", '{"external_id": "\\u200ba"}', "external_id", "character 1 is U+200B"),
    ("end-users", '{"external_id": "a", "metadata": {"n": 1e999}}', "metadata", "too large"),
    ("api-keys", '{"name": "a\\r\\nSet-Cookie: b"}', "name", "U+000D"),
    ("api-keys", '{"name": "\\u001b[32ma"}', "name", "U+001B"),
    ("api-keys", '{"scopes": ["inference"], "scopes": []}', "scopes", "more than once"),
    ("api-keys", '{"scopes": "inference"}', "scopes", "must be a list, not a string"),
    ("api-keys", '{"type": " Public"}', "type", "Did you mean `public`?"),
    ("api-keys", '{"rate_limits": {"rpm_limt": 1}}', "rate_limits.rpm_limt", "mean `rpm_limit`?"),
    ("api-keys", '{"duration": "\\u0663"}', "duration", "must be a number"),
    ("api-keys", json.dumps({"duration": 10**400}), "duration", "too large"),
    ("api-keys", '{"scopes": ["models:use:a\\nb"]}', "scopes[0]", "U+000A"),
    ("api-keys", '{"allowed_origins": ["https://a b.com"]}', "allowed_origins[0]", "an origin"),
    ("api-keys", '{"duration": true}', "duration", "must be a number"),
    ("api-keys", '{"expires_at": "03/04/2127"}', "expires_at", "ISO 8601"),
    ("api-keys", '{"expires_at": "2127-03-04+02:00"}', "expires_at", "ISO 8601"),
    ("api-keys", '{"expires_at": "9999-12-31T23:59:59-01:00"}', "expires_at", "ISO 8601"),
    ("wallet/topup", '{"amount": "1.000"}', "amount", "could mean 1 or 1000"),
    ("agents", '{"name": "a", "model": "b", "stop": ["a", 1]}', "stop[1]", "must be a string"),
]


@pytest.fixture(scope="module")
def owner(stack):
    """For requests that are refused, and so change nothing."""
    return stack.new_tenant()


@pytest.mark.parametrize(("content", "cause"), NOT_JSON.values(), ids=NOT_JSON)
def test_a_body_that_is_not_json_is_refused_with_its_cause(owner, content, cause):
    reply = owner.http.post(f"{owner.path}/end-users", content=content)
    assert (reply.status_code, reply.json()["error"]["code"]) == (400, "invalid_json")
    assert cause in reply.json()["error"]["message"]


@pytest.mark.parametrize(("path", "content", "param", "cause"), MISTAKES)
def test_a_wrong_field_is_named_with_its_cause(owner, path, content, param, cause):
    reply = owner.http.post(f"{owner.path}/{path}", content=content)
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, param)
    assert cause in reply.json()["error"]["message"]


def test_a_whole_number_with_a_point_is_told_apart(owner):
    error = owner.chat("any", max_tokens=12.0).json()["error"]
    assert error["param"] == "max_tokens" and "without a decimal point" in error["message"]


def test_a_name_in_capitals_is_pointed_out_where_unknown_fields_pass(owner):
    reply = owner.http.post("/v1/chat/completions", json={"Model": "any", "Messages": []})
    assert reply.status_code == 422 and "in lower case" in reply.text


@pytest.mark.parametrize("content", ['{"api_key": sk-marker}', '{"api_key": ["sk-marker"]}'])
def test_a_refusal_never_quotes_a_value(owner, content):
    reply = owner.http.patch(f"{owner.path}/llm-configs/{owner.id}", content=content)
    assert reply.status_code in (400, 422) and "marker" not in reply.text


def test_a_large_body_is_refused_with_the_limit(owner):
    reply = owner.http.post(f"{owner.path}/end-users", content=b" " * 300_000)
    assert reply.status_code == 413 and "262,144 bytes" in reply.text


def test_a_page_too_large_for_lambda_is_refused_with_the_remedy(tenant, model):
    agent = {"name": "Wordy", "model": model.slug, "system_prompt": "\\" * 100_000}
    for _ in range(16):
        assert tenant.http.post(f"{tenant.path}/agents", json=agent).status_code == 201
    reply = tenant.http.get(f"{tenant.path}/agents")
    assert (reply.status_code, reply.json()["error"]["param"]) == (413, "limit")
    assert len(tenant.http.get(f"{tenant.path}/agents?limit=15").json()["data"]) == 15


def test_joiners_and_free_form_metadata_are_kept_as_sent(tenant):
    metadata = {"seats": "1200", "note": "a\0\r\n", "big": 10**40, "": None}
    sent = {"display_name": "👨\u200d🎨 می\u200cروم", "metadata": metadata}
    assert tenant.http.get(tenant.new_end_user(**sent).path).json().items() >= sent.items()


@pytest.mark.parametrize(
    "query",
    [
        "limit=101",
        "limit=0",
        "page=x",
        "page=%D9%A3",
        "statuz=200",
        "status=200&status=500",
        "from=1801011212345",
        "from=0001-01-01T00:00:00%2B01:00",
    ],
)
def test_a_bad_query_parameter_is_named(owner, query):
    reply = owner.http.get(f"{owner.path}/audit-logs?{query}")
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, query.partition("=")[0])


def test_a_parameter_may_be_repeated_with_the_same_value(owner):
    assert owner.http.get(f"{owner.path}/end-users?limit=5&limit=5").json()["limit"] == 5


@pytest.mark.parametrize(("method", "path"), [("GET", "/nope"), ("PUT", "/v1/me"), ("GET", "/")])
def test_an_unknown_route_is_a_404_that_a_browser_can_read(tenant, method, path):
    reply = tenant.http.request(method, path)
    assert (reply.status_code, reply.json()["error"]["code"]) == (404, "not_found")
    assert reply.headers["access-control-allow-origin"] == "*"
    assert all(page in reply.json()["error"]["message"] for page in ("/docs", "/console"))


def test_health_and_preflights_need_no_key(stack):
    assert stack.client().get("/health").json() == {"status": "ok"}
    asked = {"Origin": "https://a.example", "Access-Control-Request-Headers": "authorization,x-a"}
    reply = stack.client().options("/v1/chat/completions", headers=asked)
    assert reply.status_code == 204
    assert reply.headers["access-control-allow-headers"] == "authorization,x-a"
