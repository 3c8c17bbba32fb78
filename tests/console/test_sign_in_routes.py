"""The gateway's half of single sign-on, against a scripted provider."""

import time
from urllib.parse import parse_qs

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from tests.support.callers import created
from tests.support.provider import Reply

KEY, OTHER_KEY = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
GRANT = {"code": "c", "code_verifier": "v", "redirect_uri": "https://gw.example", "nonce": "n"}


class Issuer:
    def __init__(self, server):
        self.server, self.url = server, server.url
        self.configuration = {
            "issuer": self.url,
            "authorization_endpoint": f"{self.url}/auth",
            "token_endpoint": f"{self.url}/token",
        }
        self.granted = Reply({"id_token": self.token(), "access_token": "opaque"})
        server.always(self._answer)

    def token(self, key=KEY, **claims):
        usual = {"iss": self.url, "aud": "console", "sub": "ada", "nonce": "n"}
        return jwt.encode(usual | {"exp": time.time() + 600} | claims, key, "ES256")

    def _answer(self, request):
        published = jwt.get_algorithm_by_name("ES256").to_jwk(KEY.public_key(), True)
        return {
            "/.well-known/openid-configuration": Reply(self.configuration),
            "/keys": Reply({"keys": [published]}),
            "/token": self.granted,
        }[request.path]


@pytest.fixture
def issuer(tenant, new_provider, allow_private_urls):
    issuer = Issuer(new_provider())
    oidc = {"issuer": issuer.url, "audience": "api", "jwks_url": f"{issuer.url}/keys"}
    settings = {"oidc": oidc | {"client_id": "console"}}
    created(tenant.http.patch(tenant.path, json={"settings": settings}))
    created(tenant.http.post(f"{tenant.path}/users", json={"name": "Ada", "external_id": "ada"}))
    return issuer


@pytest.fixture
def redeem(stack, tenant):
    return lambda: stack.client().post("/console/token", json={"platform": tenant.id, **GRANT})


def refusal(reply):
    return reply.status_code, reply.json()["error"]["message"]


def test_a_code_becomes_a_token_of_that_platform_only(stack, tenant, other_tenant, issuer, redeem):
    place = stack.client().post("/console/sign-in", json={"platform": tenant.record["slug"]}).json()
    assert (place["platform_id"], place["client_id"]) == (tenant.id, "console")
    assert place["authorization_endpoint"] == f"{issuer.url}/auth"
    session = created(redeem())
    [sent] = [parse_qs(it.body.decode()) for it in issuer.server.requests if it.path == "/token"]
    assert (sent["code_verifier"], sent["client_id"]) == (["v"], ["console"])

    holder = stack.client(session["token"])
    me = created(holder.get("/v1/me", headers={"tollgate-platform": tenant.id}))
    assert (me["user_id"], session["name"]) == (session["user_id"], "Ada")
    assert holder.get(other_tenant.path).status_code == 401


def test_the_consoles_token_is_no_key_of_an_end_user(stack, tenant, issuer):
    tenant.new_end_user(external_id="customer")

    def me(audience):
        holder = stack.client(issuer.token(sub="customer", aud=audience))
        return holder.get("/v1/me", headers={"tollgate-platform": tenant.id}).status_code

    assert [me("api"), me(["api", "console"]), me("console"), me("other")] == [200, 200, 401, 401]


def test_only_this_attempts_own_id_token_is_taken(issuer, redeem):
    wrong = {
        "another attempt": [{"nonce": "other"}, {"nonce": None}],
        "another client": [{"aud": "api"}, {"aud": ["console", "app"], "azp": "app"}],
        "not from the issuer": [{"iss": "https://other.example"}],
        "has expired": [{"exp": time.time() - 1}],
        "none of the keys": [{"key": OTHER_KEY}],
        "no user whose external id is `bob`": [{"sub": "bob"}],
    }
    for reason, variants in wrong.items():
        for claims in variants:
            issuer.granted = Reply({"id_token": issuer.token(**claims)})
            status, message = refusal(redeem())
            assert (status, reason in message) == (401, True), message


@pytest.mark.parametrize(
    ("granted", "status", "reason"),
    [
        (Reply({"error": "invalid_grant", "error_description": "private"}, 400), 401, "_grant"),
        (Reply({"error": "invalid_client"}, 401), 401, "with no secret"),
        (Reply({"access_token": "private"}), 401, "no ID token"),
        (Reply(b"<html>private", 503, {"content-type": "text/html"}), 502, "answered 503"),
        (Reply(b"private"), 502, "not JSON"),
    ],
)
def test_a_providers_refusal_is_named_and_not_quoted(issuer, redeem, granted, status, reason):
    issuer.granted = granted
    given, message = refusal(redeem())
    assert (given, reason in message, "private" in message) == (status, True, False), message


@pytest.mark.parametrize(
    "change",
    [{"issuer": "other"}, {"authorization_endpoint": "javascript:1"}, {"token_endpoint": None}],
)
def test_a_wrong_configuration_sends_nobody_anywhere(stack, tenant, issuer, change):
    issuer.configuration |= change
    assert stack.client().post("/console/sign-in", json={"platform": tenant.id}).status_code == 502


def test_the_issuer_is_called_under_the_rules_for_tenants_urls(stack, issuer, redeem):
    with stack.settings(ALLOW_PRIVATE_URLS="false"):
        status, message = refusal(redeem())
    assert (status, "was not called" in message, issuer.server.requests) == (502, True, [])


def test_a_platform_without_it_looks_like_none(stack, tenant, other_tenant, issuer):
    created(tenant.http.patch(tenant.path, json={"settings": {"oidc": {"client_id": None}}}))
    for path in ("/console/sign-in", "/console/token"):
        replies = {
            refusal(stack.client().post(path, json={"platform": name}))
            for name in (tenant.id, other_tenant.record["slug"], "no such platform")
        }
        assert [status for status, _ in replies] == [404]
