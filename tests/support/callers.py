"""Platforms and end users, made and driven through the public API."""

import uuid
from functools import cached_property


def created(response):
    """The body of a reply that must have succeeded."""
    request = response.request
    assert response.is_success, (
        f"{request.method} {request.url.path}: {response.status_code} {response.text}"
    )
    return response.json()


class Caller:
    """The holder of a key."""

    def __init__(self, stack, key):
        self.stack = stack
        self.key = key
        self.http = stack.client(key)

    @cached_property
    def openai(self):
        return self.stack.openai(self.key)

    def chat(self, model, content="Hello", **fields):
        """A raw chat call. `model` is a slug, or a Model from `Provider.serve`."""
        messages = [{"role": "user", "content": content}]
        body = {"model": getattr(model, "slug", model), "messages": messages, **fields}
        return self.http.post("/v1/chat/completions", json=body)


class KeyHolder(Caller):
    """Made from a reply that shows a raw key."""

    def __init__(self, stack, record, path):
        api_key = record.get("api_key", record)
        super().__init__(stack, api_key["raw_key"])
        self.record = record
        self.id = record["id"]
        self.key_id = api_key["id"]
        self.path = f"{path}/{self.id}"


class Tenant(KeyHolder):
    def __init__(self, stack, **fields):
        fields = {"name": f"Platform {uuid.uuid4().hex[:12]}", **fields}
        record = created(stack.admin.post("/v1/admin/platforms", json=fields))
        super().__init__(stack, record, "/v1/platforms")

    def new_end_user(self, **fields):
        return self._new("end-users", {"external_id": uuid.uuid4().hex, **fields})

    def new_plan(self, slug, **fields):
        """The plan as the API shows it, with its `path`."""
        plan = created(self.http.post(f"{self.path}/plans", json={"slug": slug, **fields}))
        return plan | {"path": f"{self.path}/plans/{plan['id']}"}

    def new_agent(self, model, **fields):
        """Gives its id. `model` is a slug, or a Model from `Provider.serve`."""
        fields = {"name": "Support", "model": getattr(model, "slug", model), **fields}
        return created(self.http.post(f"{self.path}/agents", json=fields))["id"]

    def new_key(self, **fields):
        return self._new("api-keys", fields)

    def add_provider_key(self, provider_id, api_key, **fields):
        fields = {"provider_id": provider_id, "api_key": api_key, **fields}
        return created(self.http.post(f"{self.path}/llm-configs", json=fields))

    def fund(self, usd):
        return created(self.http.post(f"{self.path}/wallet/topup", json={"amount": usd}))

    def _new(self, collection, fields):
        path = f"{self.path}/{collection}"
        return KeyHolder(self.stack, created(self.http.post(path, json=fields)), path)
