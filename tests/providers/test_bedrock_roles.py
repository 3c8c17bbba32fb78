"""Bedrock is called as the platform's own role, under the platform's own external id."""

import hashlib
import hmac
import json
import re
from datetime import UTC, datetime, timedelta
from unittest.mock import ANY
from urllib.parse import parse_qsl, quote

import pytest
import time_machine

from tests.providers.dialects import MODELS
from tests.support.callers import created
from tests.support.provider import Reply
from tests.support.vendors import says, serve_as
from tollgate.infra import aws
from tollgate.providers.bedrock import roles
from tollgate.providers.model import Target
from tollgate_cli.local.account import ACCOUNT

ROLE = "arn:aws:iam::111122223333:role/models"
GATEWAY = f"arn:aws:sts::{ACCOUNT}:assumed-role/Gateway/inference"


class Sts:
    """Grants a role only under the external id that its trust policy names, or ANY."""

    def __init__(self, server):
        self.server, self.trusted, self.granted = server, {}, []
        server.always(self._answer)

    def _answer(self, request):
        asked = dict(parse_qsl(request.body.decode()))
        if asked["Action"] == "GetCallerIdentity":
            return _result("GetCallerIdentity", f"<Arn>{GATEWAY}</Arn>")
        if self.trusted.get(asked["RoleArn"]) != asked["ExternalId"]:
            said = f"<Code>AccessDenied</Code><Message>{GATEWAY} is not authorized</Message>"
            return Reply(f"<ErrorResponse><Error>{said}</Error></ErrorResponse>".encode(), 403)
        self.granted.append(asked)
        ends = datetime.now(UTC) + timedelta(seconds=int(asked["DurationSeconds"]))
        keys = {"AccessKeyId": f"ASIA{len(self.granted)}", "SecretAccessKey": "secret"}
        keys |= {"SessionToken": "token", "Expiration": ends.isoformat()}
        fields = "".join(f"<{name}>{value}</{name}>" for name, value in keys.items())
        return _result("AssumeRole", f"<Credentials>{fields}</Credentials>")


def _result(action, inner):
    result = f"<{action}Result>{inner}</{action}Result>"
    return Reply(f"<{action}Response>{result}</{action}Response>".encode())


@pytest.fixture
def sts(stack, new_provider, monkeypatch):
    service = Sts(new_provider())
    monkeypatch.setenv("AWS_ENDPOINT_URL_STS", service.server.url)
    monkeypatch.setattr(roles, "_sessions", {})
    yield service
    aws._clients.pop("sts", None)
    roles._own_role.cache_clear()


def use_role(tenant, model, role=ROLE):
    """Gives the external id."""
    tenant.fund(1)
    fields = {"provider_id": model.provider_id, "role_arn": role, "is_default": True}
    return created(tenant.http.post(f"{tenant.path}/llm-configs", json=fields))["external_id"]


@pytest.fixture
def model(tenant, provider):
    provider.always(says("bedrock", "Hi"))
    served = serve_as("bedrock", provider, tenant)
    tenant.http.delete(f"{tenant.path}/llm-configs/{served.config_id}")
    return served


def assert_signed(request, secret):
    """Signature Version 4, worked out from AWS's description of it."""
    said = r"AWS4-HMAC-SHA256 Credential=\w+/(\S+), SignedHeaders=(\S+), Signature=(\w+)"
    scope, names, signature = re.fullmatch(said, request.headers["authorization"]).groups()
    lines = "".join(f"{name}:{request.headers[name]}\n" for name in names.split(";"))
    digest = hashlib.sha256(request.body).hexdigest()
    canonical = "\n".join([request.method, quote(request.path), "", lines, names, digest])
    key = f"AWS4{secret}".encode()
    for step in scope.split("/"):
        key = hmac.digest(key, step.encode(), "sha256")
    stated = ["AWS4-HMAC-SHA256", request.headers["x-amz-date"], scope]
    stated.append(hashlib.sha256(canonical.encode()).hexdigest())
    assert hmac.digest(key, "\n".join(stated).encode(), "sha256").hex() == signature
    assert scope.endswith("/bedrock/aws4_request") and "x-amz-security-token" in names


def test_calls_are_signed_as_the_role_which_is_assumed_once(tenant, provider, model, sts):
    sts.trusted[ROLE] = use_role(tenant, model)

    assert [tenant.chat(model, stream=s).status_code for s in (False, True)] == [200, 200]

    for request in provider.requests:
        assert quote(MODELS["bedrock"]) in request.path
        assert_signed(request, "secret")
    (asked,) = sts.granted
    assert "bedrock:InvokeModel*" in json.loads(asked["Policy"])["Statement"]["Action"]


def test_a_role_that_asks_for_no_external_id_is_refused(tenant, provider, model, sts):
    sts.trusted[ROLE] = ANY
    use_role(tenant, model)
    (config,) = created(tenant.http.get(f"{tenant.path}/llm-configs"))["data"]

    tested = created(tenant.http.post(f"{tenant.path}/llm-configs/{config['id']}/test"))

    assert not tested["ok"] and "any external id" in tested["message"]
    assert tenant.chat(model).json()["error"]["code"] == "provider_key_rejected"
    assert not provider.requests


def test_a_role_is_not_used_if_that_cannot_be_found_out(tenant, provider, model, sts):
    sts.trusted[ROLE] = use_role(tenant, model)
    sts.server.enqueue(sts._answer, sts._answer, Reply(b"Not XML", 400))
    assert tenant.chat(model).json()["error"]["code"] == "provider_error"
    assert len(sts.granted) == 1 and not provider.requests


def test_another_platform_cannot_use_the_role(tenant, other_tenant, provider, model, sts):
    sts.trusted[ROLE] = use_role(tenant, model)
    assert tenant.chat(model).status_code == 200
    assert use_role(other_tenant, model) != sts.trusted[ROLE]

    reply = other_tenant.chat(model)

    assert (reply.status_code, reply.json()["error"]["code"]) == (502, "provider_key_rejected")
    assert ACCOUNT not in reply.text and len(provider.requests) == 1


def test_a_role_for_bedrock_in_the_gateways_account_is_assumed(tenant, provider, model, sts):
    beside = f"arn:aws:iam::{ACCOUNT}:role/tollgate-bedrock-x"
    sts.trusted[beside] = use_role(tenant, model, beside)

    assert tenant.chat(model).status_code == 200
    assert [asked["RoleArn"] for asked in sts.granted] == [beside]
    assert_signed(provider.requests[0], "secret")


def test_the_gateways_own_role_is_never_assumed(tenant, provider, model, sts):
    own = f"arn:aws:iam::{ACCOUNT}:role/any/path/gateway"
    sts.trusted[own] = use_role(tenant, model, own)
    assert tenant.chat(model).json()["error"]["code"] == "provider_key_rejected"
    assert not sts.granted and not provider.requests


def test_credentials_are_renewed_before_they_end_and_signed_for_the_endpoints_region(sts):
    sts.trusted[ROLE] = "id"
    url = "https://vpce-1.bedrock-runtime.eu-west-3.vpce.amazonaws.com"
    target = Target("bedrock", url, "", "m", "acme", role_arn=ROLE, external_id="id")
    used = []
    with time_machine.travel(datetime(2026, 6, 1, 12, tzinfo=UTC), tick=False) as clock:
        for minutes in (0, 50, 6):
            clock.shift(timedelta(minutes=minutes))
            signed = roles.sign(target, "POST", url, b"{}")["authorization"]
            used.append(re.search(r"=(\w+)/20260601/eu-west-3/", signed)[1])
    assert used == ["ASIA1", "ASIA1", "ASIA2"]
