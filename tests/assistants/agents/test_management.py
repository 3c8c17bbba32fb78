import uuid

import pytest

from tests.assistants.agents.steps import LOOK_UP, ORDER_SCHEMA, function, new_collection
from tests.inference.support import refusal
from tests.support.callers import created
from tests.support.provider import chat

URL = "https://shop.example/orders"


@pytest.fixture
def path(tenant):
    return f"{tenant.path}/agents"


def test_an_agent_is_created_changed_and_deleted(tenant, model, path):
    fields = {"name": "Support", "slug": "Support", "model": model.slug, "stop": "END"}
    response = tenant.http.post(path, json=fields | {"temperature": 0.3})
    agent = response.json()
    item = f"{path}/{agent['id']}"
    assert response.status_code == 201
    assert (agent["slug"], agent["stop"], agent["max_steps"]) == ("support", ["END"], 8)
    assert tenant.http.get(item).json() == agent
    assert tenant.http.get(path).json() == {"data": [agent], "total": 1, "page": 1, "limit": 20}
    assert refusal(tenant.http.post(path, json=fields)) == (409, "conflict", "slug")
    assert tenant.chat("agent:support").status_code == 200

    changed = created(tenant.http.patch(item, json={"slug": "help", "temperature": None}))
    assert changed == agent | {
        "slug": "help",
        "temperature": None,
        "updated_at": changed["updated_at"],
    }
    assert refusal(tenant.http.patch(item, json={"model": None}))[::2] == (422, "model")
    assert refusal(tenant.chat("agent:support")) == (404, "model_not_found", "model")
    assert tenant.chat(agent["id"].upper()).status_code == 200

    assert tenant.http.delete(item).status_code == 204
    assert tenant.http.get(item).status_code == 404
    assert refusal(tenant.chat(agent["id"])) == (404, "model_not_found", "model")


def test_bad_fields_are_named(tenant, provider, model, path):
    def schema(**keywords):
        return {"protocol_functions": [function(URL, content_format=keywords)]}

    def headers(given):
        return {"protocol_functions": [function(URL, headers=given)]}

    first = "protocol_functions[0]"
    cases = [
        ({"model": "no-such-model"}, "model"),
        ({"model": provider.serve(tenant, kind="embedding").slug}, "model"),
        ({"max_steps": 0}, "max_steps"),
        ({"max_steps": True}, "max_steps"),
        ({"temperature": True}, "temperature"),
        ({"max_tokens": 5, "max_completion_tokens": 6}, "max_tokens"),
        ({"system_promt": "x"}, "system_promt"),
        ({"worker_url": "http://shop.example/worker"}, "worker_url"),
        ({"worker_url": "https://localhost/worker"}, "worker_url"),
        ({"collection_ids": [str(uuid.uuid4())]}, "collection_ids"),
        ({"mcp_app_ids": [str(uuid.uuid4())]}, "mcp_app_ids"),
        ({"protocol_functions": [function(URL), function(URL)]}, "protocol_functions"),
        ({"protocol_functions": [function(URL, name="a b")]}, f"{first}.name"),
        (schema(type="array"), f"{first}.content_format"),
        (schema(properties={"a": {"type": "text"}}), f"{first}.content_format"),
        (schema(properties={"a": {"pattern": "("}}), f"{first}.content_format"),
        (schema(properties={"a": {"$ref": "#/$defs/missing"}}), f"{first}.content_format"),
        (schema(properties={"a": {"$ref": f"{provider.url}/schema"}}), f"{first}.content_format"),
        (schema(**{"$schema": []}), f"{first}.content_format"),
        (headers({"X-Request-Nonce": "mine"}), f"{first}.headers"),
        (headers({"X-Token": "a\r\nb: c"}), f"{first}.headers"),
    ]
    for fields, param in cases:
        response = tenant.http.post(path, json={"name": "Bad", "model": model.slug} | fields)
        assert refusal(response) == (422, "validation_error", param), fields
    assert tenant.http.get(path).json()["total"] == 0
    assert provider.requests == []


def test_fields_may_have_their_other_usual_names(tenant, new_agent, path):
    named = {"name": "order_status", "description": "Looks up an order."}
    given = named | {"callbackUrl": URL, "contentFormat": ORDER_SCHEMA}
    item = f"{path}/{new_agent(protocol_functions=[given], max_tokens=50)}"
    agent = tenant.http.get(item).json()
    assert agent["protocol_functions"] == [function(URL, header_names=[])]
    assert agent["max_completion_tokens"] == 50
    assert (
        tenant.http.patch(item, json={"max_tokens": None}).json()["max_completion_tokens"] is None
    )


def test_headers_are_secrets_that_survive_an_edit_but_not_a_new_url(
    stack, tenant, provider, hook, new_agent, path
):
    secret = f"Bearer {uuid.uuid4().hex}"
    with stack.logs() as logs:
        agent_id = new_agent(protocol_functions=[function(hook.url, headers={"X-Token": secret})])
        item = f"{path}/{agent_id}"

        def edit(definition):
            return tenant.http.patch(item, json={"protocol_functions": [definition]})

        def token_sent():
            provider.enqueue(chat(tool_calls=[LOOK_UP]))
            created(tenant.chat(agent_id))
            return hook.requests[-1].headers.get("x-token")

        (shown,) = tenant.http.get(item).json()["protocol_functions"]
        assert shown == function(hook.url, header_names=["X-Token"])
        created(edit(shown | {"description": "Reworded."}))
        assert token_sent() == secret
    stored = stack.dynamodb.get_item(
        TableName=stack.table_name, Key={"pk": {"S": f"{tenant.id}#agents"}, "sk": {"S": agent_id}}
    )["Item"]
    assert secret not in f"{stored} {stack.cache_items()} {logs.getvalue()} {provider.requests}"

    needs_headers = (422, "validation_error", "protocol_functions[0].headers")
    assert refusal(edit(function(f"{hook.url}/elsewhere"))) == needs_headers
    assert refusal(edit(shown | {"name": "renamed"})) == needs_headers
    created(edit(function(f"{hook.url}/elsewhere", headers={})))
    assert token_sent() is None


def test_a_writer_reaches_nothing_new_through_an_agent(tenant, provider, model, new_agent, path):
    collection_id = new_collection(tenant, provider)
    app = {"slug": "notes", "server_url": "https://notes.example/mcp"}
    app_id = created(tenant.http.post(f"{tenant.path}/mcp/apps", json=app))["id"]
    scopes = ["agents:write", f"models:use:{model.slug}", "collections:use:handbook/public"]
    writer = tenant.new_key(scopes=scopes).http
    plain = {"name": "Mine", "model": model.slug}
    own = f"{path}/{created(writer.post(path, json=plain))['id']}"

    beyond = [
        {"model": provider.serve(tenant).slug},
        {"collection_ids": [collection_id]},
        {"mcp_app_ids": [app_id]},
    ]
    for fields in beyond:
        assert refusal(writer.post(path, json=plain | fields))[1] == "scope_denied"
        assert refusal(writer.patch(own, json=fields))[1] == "scope_denied"
        others = f"{path}/{new_agent(**fields)}"
        assert refusal(writer.patch(others, json={"worker_url": URL}))[1] == "scope_denied"


def test_scopes_name_agents_by_id(tenant, model, new_agent, path):
    allowed, other = new_agent(slug="allowed"), new_agent(slug="other")
    narrow = tenant.new_key(scopes=[f"agents:use:{allowed}", f"agents:read:{allowed}"])
    assert narrow.chat("agent:allowed").status_code == 200
    for name in (other, "agent:other", model.slug):
        assert refusal(narrow.chat(name))[:2] == (403, "scope_denied")
    assert [card.id for card in narrow.openai.models.list()] == [allowed]
    assert [agent["id"] for agent in narrow.http.get(path).json()["data"]] == [allowed]
    assert refusal(tenant.new_key(scopes=["models:use"]).chat(allowed))[1] == "scope_denied"


def test_another_tenant_can_neither_call_nor_borrow(tenant, other_tenant, provider, new_agent):
    agent_id = new_agent(slug="support")
    for name in (agent_id, "agent:support"):
        assert refusal(other_tenant.chat(name))[:2] == (404, "model_not_found")
    fields = {"name": "Thief", "model": provider.serve(other_tenant).slug}
    fields["collection_ids"] = [new_collection(tenant, provider)]
    response = other_tenant.http.post(f"{other_tenant.path}/agents", json=fields)
    assert refusal(response) == (422, "validation_error", "collection_ids")
