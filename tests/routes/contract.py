"""Who may call each route, and a body that it takes, stated apart from what handlers declare."""

import re
import uuid

from tests.support.furnishing import NO_RECEIVER

# They need an identity provider, so only tests/console sees them succeed.
SINGLE_SIGN_ON = {"/console/sign-in", "/console/token"}
PAGES = {"/console", "/console/{file+}", "/docs", "/docs/{file+}"}
OPEN = {"/health", "/openapi.json", "/oauth/callback", "/{proxy+}", *PAGES, *SINGLE_SIGN_ON}
FOR_PUBLIC_KEYS = {"/v1/chat/completions", "/v1/query", "/v1/answer"}
# The first that a path starts with.
_RUNTIME_PERMISSIONS = {
    ("/v1/admin/",): "operator.manage",
    ("/v1/chat/", "/v1/embeddings", "/v1/responses", "/v1/messages", "/v1/models"): "models.use",
    ("/v1/query", "/v1/answer"): "collections.use",
    ("/mcp", "/oauth/"): "mcp.use",
    ("/v1/me/",): "me.read",
}


def key_types_for(route):
    if (route.method, route.path) == ("GET", "/v1/admin/providers"):
        return {"admin", "platform"}
    if route.path.startswith("/v1/admin/"):
        return {"admin"}
    if route.path.startswith("/v1/platforms/"):
        return {"platform"}
    if route.path.startswith(("/v1/me/", "/mcp", "/oauth/")):
        return {"end_user"}
    return {"platform", "end_user"} | ({"public"} if route.path in FOR_PUBLIC_KEYS else set())


def permission_for(route):
    """None for the routes that need none. A path that fits no rule here is an error."""
    if route.path in OPEN | {"/v1/me"}:
        return None
    if route.path.startswith("/v1/platforms/"):
        path = re.sub(r"/end-users/{\w+}(?=/)", "", route.path).replace("mcp/apps", "mcp_apps")
        resource = [*path.split("/")[4:], "platforms"][0].replace("-", "_")
        resource = {"statements": "usage", "requests": "logs"}.get(resource, resource)
        return f"{resource}.{'read' if route.method == 'GET' else 'write'}"
    if route.method == "DELETE" and route.path.startswith("/v1/me/mcp-connections"):
        return "mcp.use"
    return next(name for at, name in _RUNTIME_PERMISSIONS.items() if route.path.startswith(at))


def body_for(route, ids):
    """One that passes validation, so that a refusal can only be about access."""
    if route.method not in ("POST", "PUT"):
        return {"name": uuid.uuid4().hex} if route.path.endswith("{platformId}") else {}
    new, url = f"n{uuid.uuid4().hex[:12]}", ids.get("url", NO_RECEIVER)
    chat, embedding = ids.get("model"), ids.get("embedding_model")
    priced = {"provider_model_id": new, "input_usd_per_mtok": 1, "output_usd_per_mtok": 1}
    search = {"collections": [ids.get("collectionId")], "terms": ["Text"]}
    by_ending = {
        "/providers": {"slug": new, "protocol": "openai", "base_url": url},
        "/models": {
            "slug": new,
            "provider_configs": [{"provider_id": ids.get("providerId"), **priced}],
        },
        "/llm-configs": {"provider_id": ids.get("providerId"), "api_key": "sk-provider"},
        "/end-users": {"external_id": new},
        "/roles": {"name": new, "permissions": []},
        ("/platforms", "/groups", "/users"): {"name": new},
        "/api-keys": {} if "/admin/" in route.path else {"scopes": ["api_keys:write"]},
        "/wallet/topup": {"amount": 1},
        "/budget": {"max_usd": 1},
        ("/budget/topup", "/budget/debit"): {"amount_usd": 1},
        "/rate-limits": {"rpm_limit": 500},
        "/webhooks": {"url": url, "events": ["budget.suspended"]},
        "/agents": {"name": new, "model": chat},
        "/collections": {"name": new, "embedding_model": embedding},
        "/documents": {"name": new, "contents": "Text"},
        "/apps": {"slug": new, "server_url": url, "headers": {"X-Key": "secret"}},
        "/completions": {"model": chat, "messages": [{"role": "user", "content": "Hello"}]},
        ("/messages", "/count_tokens"): {
            "model": chat,
            "messages": [{"role": "user", "content": "Hello"}],
            **({"max_tokens": 100} if route.path.endswith("/messages") else {}),
        },
        "/plans": {"slug": new},
        "/import": {"rows": [{"external_id": new}]},
        "/responses": {"model": chat, "input": "Hello"},
        "/embeddings": {"model": embedding, "input": "Hello"},
        "/query": search,
        "/answer": {"model": chat, **search},
        ("/mcp", "/mcp/{slug}"): {"jsonrpc": "2.0", "id": 1, "method": "tools/list"},
    }
    return next((body for ending, body in by_ending.items() if route.path.endswith(ending)), {})


def send(client, route, ids, **query):
    path = re.sub(r"{(\w+)\+?}", lambda name: ids.get(name[1], str(uuid.uuid4())), route.path)
    body = None if route.method in ("GET", "DELETE") else body_for(route, ids)
    return client.request(route.method, path, json=body, params=query)
