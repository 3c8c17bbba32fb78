"""One request by its id."""

import uuid

from tests.metering.billing.books import cent_model, refusal, user_with_budget
from tests.support.callers import created
from tests.support.provider import error


def look_up(tenant, reply):
    tenant.stack.settle()
    return tenant.http.get(f"{tenant.path}/requests/{reply.headers['x-request-id'].upper()}")


def test_a_served_request(tenant, other_tenant, model):
    user = tenant.new_end_user(external_id="ada")
    reply = user.chat(model, "A confidential prompt")

    looked_up = look_up(tenant, reply)

    found = created(looked_up)
    expected = {
        "method": "POST",
        "endpoint": "/v1/chat/completions",
        "status": 200,
        "error_code": None,
        "api_key_id": user.key_id,
        "end_user_id": user.id,
        "external_id": "ada",
        "cost_usd": 0.00002,
    }
    assert {name: found[name] for name in expected} == expected
    assert [(it["provider"], it["status"]) for it in found["attempts"]] == [
        (model.provider_slug, 200)
    ]
    assert [row["total_tokens"] for row in found["calls"]] == [15]
    for secret in ("confidential", user.key, model.api_key):
        assert secret not in looked_up.text
    assert refusal(look_up(other_tenant, reply)) == (404, "not_found")
    assert refusal(user.http.get(looked_up.url)) == (403, "wrong_key_type")


def test_a_failed_request_has_the_providers_reason_and_not_its_key(tenant, provider, model):
    provider.always(error(500, f"The node is on fire. Key: {model.api_key}"))
    reply = tenant.chat(model)

    looked_up = look_up(tenant, reply)

    found = created(looked_up)
    assert (found["status"], found["error_code"]) == (502, "provider_error")
    assert [attempt["status"] for attempt in found["attempts"]] == [500] * len(provider.requests)
    assert "on fire" in found["attempts"][0]["reason"]
    assert model.api_key not in looked_up.text


def test_refused_requests(tenant, provider):
    model, user = cent_model(provider, tenant), user_with_budget(tenant, 0.01)
    in_their_name = tenant.stack.client(tenant.key)
    in_their_name.headers["tollgate-end-user"] = user.record["external_id"]
    body = {"model": model.slug, "messages": [{"role": "user", "content": "Hi"}], "max_tokens": 5}
    replies = [
        user.chat(model, max_tokens=5),
        in_their_name.post("/v1/chat/completions", json=body),
        user.chat("no-such-model"),
        user.http.post("/v1/chat/completions", content=b"{"),
        user.http.get(f"{tenant.path}/wallet"),
    ]
    assert [reply.status_code for reply in replies] == [402, 402, 404, 400, 403]
    for reply in replies:
        found = created(look_up(tenant, reply))
        assert (found["status"], found["error_code"]) == refusal(reply)
        assert (found["end_user_id"], found["attempts"], found["calls"]) == (user.id, [], [])


def test_an_unknown_id(tenant):
    for request_id in (uuid.uuid4(), "nonsense"):
        assert refusal(tenant.http.get(f"{tenant.path}/requests/{request_id}")) == (
            404,
            "not_found",
        )
