"""One of every thing that a path can name, made through the public API."""

from tests.support.callers import created

NO_RECEIVER = "https://receiver.example/path"


def furnish(tenant, provider, url=NO_RECEIVER):
    """The ids of the things, by the name of their path parameter, and the models' slugs."""

    def make(collection, **fields):
        return created(tenant.http.post(f"{tenant.path}/{collection}", json=fields))["id"]

    chat, embedding = provider.serve(tenant), provider.serve(tenant, kind="embedding")
    end_user = tenant.new_end_user()
    created(tenant.http.post(f"{end_user.path}/budget", json={"max_usd": 5}))
    created(tenant.http.put(f"{end_user.path}/rate-limits", json={"rpm_limit": 500}))
    collection = make("collections", name="handbook", embedding_model=embedding.slug)
    document = tenant.http.put(
        f"{tenant.path}/collections/{collection}/documents", json={"name": "a", "contents": "Text"}
    )
    tenant.stack.settle()
    return {
        "requestId": document.headers["x-request-id"],
        "providerId": chat.provider_id,
        "modelId": chat.id,
        "model": chat.slug,
        "embedding_model": embedding.slug,
        "platformId": tenant.id,
        "endUserId": end_user.id,
        "keyId": tenant.new_key().id,
        "configId": chat.config_id,
        "planId": make("plans", slug="plan"),
        "month": "2026-01",
        "roleId": make("roles", name="Role", permissions=[]),
        "groupId": make("groups", name="Group"),
        "userId": make("users", name="User"),
        "webhookId": make("webhooks", url=url, events=["budget.suspended"]),
        "agentId": make("agents", name="Agent", model=chat.slug),
        "collectionId": collection,
        "docId": created(document)["id"],
        "appId": make("mcp/apps", slug="app", server_url=url, headers={"X-Key": "secret"}),
    }


def stored_response(client, model):
    return created(client.post("/v1/responses", json={"model": model, "input": "Hello"}))["id"]


def style_sheet_of(stack, route_path):
    """The `file` of the console's or the reference's style sheet, for `/<site>/{file}`."""
    site = route_path.split("/")[1]
    page = stack.client().get(f"/{site}/").text
    return page.partition(f'/{site}.css"')[0].rpartition('"')[2] + f"/{site}.css"
