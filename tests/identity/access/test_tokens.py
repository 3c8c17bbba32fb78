import time
from datetime import UTC, datetime, timedelta

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa

from tests.support.provider import Reply

KEYS = {
    "RS256": rsa.generate_private_key(65537, 2048),
    "ES256": ec.generate_private_key(ec.SECP256R1()),
    "EdDSA": ed25519.Ed25519PrivateKey.generate(),
}
SECRET = b"a shared secret of some 32 bytes."
CLAIMS = {"iss": "https://idp.example", "aud": "gateway", "sub": "someone"}


def published(*algorithms):
    keys = [
        jwt.get_algorithm_by_name(name).to_jwk(KEYS[name].public_key(), True) | {"kid": name}
        for name in algorithms
    ]
    symmetric = jwt.get_algorithm_by_name("HS256").to_jwk(SECRET, True) | {"kid": "HS256"}
    private = jwt.get_algorithm_by_name("RS256").to_jwk(KEYS["RS256"], True) | {"kid": "private"}
    return Reply({"keys": ["nonsense", symmetric, private, *keys]})


def token(algorithm="RS256", key=None, kid=None, **claims):
    claims = {**CLAIMS, "exp": time.time() + 7200, **claims}
    claims = {name: value for name, value in claims.items() if value is not None}
    return jwt.encode(claims, key or KEYS.get(algorithm), algorithm, {"kid": kid or algorithm})


@pytest.fixture
def issuer(tenant, new_provider, allow_private_urls):
    server = new_provider()
    server.always(published(*KEYS))
    oidc = {"issuer": CLAIMS["iss"], "audience": CLAIMS["aud"], "jwks_url": f"{server.url}/keys"}
    assert tenant.http.patch(tenant.path, json={"settings": {"oidc": oidc}}).is_success
    return server


@pytest.fixture
def me(stack, tenant):
    def ask(credential, platform=tenant):
        headers = {"Tollgate-Platform": platform.id.upper()}
        return stack.client(credential).get("/v1/me", headers=headers)

    return ask


def test_a_token_acts_as_its_user_through_the_same_engine(stack, tenant, issuer, make):
    role = make("roles", permissions=["users.read"])
    user = make("users", external_id="someone", role_ids=[role])
    for algorithm in KEYS:
        assert stack.client(token(algorithm)).get(f"{tenant.path}/users").status_code == 200
    client = stack.client(token())
    assert client.get(f"{tenant.path}/roles").json()["error"]["code"] == "permission_denied"
    assert len(issuer.requests) == 1

    tenant.http.patch(f"{tenant.path}/users/{user}", json={"is_active": False})
    assert client.get(f"{tenant.path}/users").status_code == 401
    row = tenant.http.get(f"{tenant.path}/audit-logs").json()["data"][0]
    assert (row["user_id"], row["api_key_id"], row["status"]) == (user, None, 401)


def test_a_token_acts_as_its_end_user(stack, tenant, other_tenant, issuer, make, me):
    assert "external_id" in me(token()).json()["error"]["message"]
    end_user = tenant.new_end_user(external_id="someone")
    other_tenant.new_end_user(external_id="someone")
    assert me(token()).json()["end_user_id"] == end_user.id
    assert stack.client(token()).get(tenant.path).json()["error"]["code"] == "wrong_key_type"
    assert me(token(), other_tenant).status_code == 401

    make("users", external_id="someone", group_ids=[tenant.record["api_key"]["group_id"]])
    assert stack.client(token()).get(tenant.path).status_code == 200
    assert me(token()).json()["key_type"] == "end_user"
    named = {"Tollgate-Platform": tenant.id}
    assert stack.client(token()).get("/v1/admin/providers", headers=named).status_code == 200

    tenant.http.patch(tenant.path, json={"settings": {"oidc": None}})
    assert me(token()).status_code == 401


def test_a_bad_token_is_refused_with_its_cause(tenant, issuer, me):
    tenant.new_end_user(external_id="someone")
    for bad, cause in [
        (token(exp=time.time() - 1), "expired"),
        (token(nbf=time.time() + 600), "not valid yet"),
        (token(exp=None), "needs the claims"),
        (token(iss="https://idp"), "issuer"),
        (token(aud="other"), "audience"),
        (token("HS256", SECRET), "asymmetric"),
        (token("none"), "asymmetric"),
        (token("ES256", ec.generate_private_key(ec.SECP256R1())), "verifies"),
        (token("ES256", kid="RS256"), "verifies"),
        (token(kid="HS256"), "verifies"),
        (token(kid="private"), "verifies"),
        (token(sub=5), "sub must be a string"),
        (token(exp="tomorrow"), "malformed claim"),
        ("a.b.c", "neither"),
    ]:
        reply = me(bad)
        assert reply.status_code == 401, cause
        assert cause in reply.json()["error"]["message"]


def test_a_fresh_token_works_though_the_issuers_clock_is_fast(tenant, issuer, me):
    tenant.new_end_user(external_id="someone")
    ahead = time.time() + 30
    assert me(token(iat=ahead, nbf=ahead)).status_code == 200


def test_an_unknown_key_id_refetches_at_a_bounded_rate(tenant, issuer, me, time_machine):
    tenant.new_end_user(external_id="someone")
    time_machine.move_to(datetime.now(UTC), tick=False)
    issuer.always(published("RS256"))
    assert me(token()).status_code == 200
    issuer.always(published("RS256", "ES256"))
    assert me(token("ES256")).status_code == 200
    assert {me(token(kid=f"made-up-{n}")).status_code for n in range(10)} == {401}
    assert len(issuer.requests) == 2

    issuer.always(published("ES256"))
    time_machine.shift(timedelta(minutes=6))
    assert me(token()).status_code == 401


def test_known_keys_outlast_a_short_outage_of_the_issuer(tenant, issuer, me, time_machine):
    tenant.new_end_user(external_id="someone")
    time_machine.move_to(datetime.now(UTC), tick=False)
    assert me(token()).status_code == 200
    issuer.always(Reply(b"down", status=500))
    time_machine.shift(timedelta(minutes=30))
    assert [me(token()).status_code for _ in range(3)] == [200] * 3
    assert len(issuer.requests) == 2
    time_machine.shift(timedelta(minutes=31))
    assert "could be fetched" in me(token()).json()["error"]["message"]


def test_a_key_set_url_that_points_inside_is_refused(tenant):
    oidc = {"issuer": "i", "audience": "a", "jwks_url": "https://127.0.0.1/keys"}
    reply = tenant.http.patch(tenant.path, json={"settings": {"oidc": oidc}})
    assert (reply.status_code, reply.json()["error"]["param"]) == (422, "settings.oidc.jwks_url")
