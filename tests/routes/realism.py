"""Puts real ids, names and keys into generated requests, so that they reach the code."""

import random
import uuid
from collections import defaultdict
from functools import cached_property
from urllib.parse import parse_qs, urlsplit

from tests.support.callers import created
from tests.support.furnishing import furnish, stored_response, style_sheet_of
from tests.support.provider import Reply, error, like_openai
from tollgate.identity.access.permissions import PLATFORM_PERMISSIONS

# How often a reference stays as generated, and so names nothing.
LEFT_AS_GENERATED = 0.1
KEPT = 3
PLATFORM = "/v1/platforms/{platformId}"
HELLO = [{"role": "user", "content": "Hello"}]
# What an operation cannot succeed without, where its schema cannot say so.
NEEDED = {
    "GET /oauth/callback": {"code": "code"},
    "POST /v1/chat/completions": {"messages": HELLO},
    "POST /v1/embeddings": {"input": "Hello"},
    "POST /v1/responses": {"input": "Hello"},
    "POST /v1/messages": {"messages": HELLO, "max_tokens": 100},
    "POST /v1/messages/count_tokens": {"messages": HELLO},
    f"POST {PLATFORM}/end-users/import": {"rows": [{"external_id": "imported"}]},
    f"POST {PLATFORM}/llm-configs": {"api_key": "sk-provider"},
    "POST /mcp": {"id": 1, "method": "tools/list"},
    "POST /mcp/{slug}": {"id": 1, "method": "tools/call", "params": {"name": "echo"}},
    f"PUT {PLATFORM}/end-users/{{endUserId}}/rate-limits": {"rpm_limit": 500},
}


def every_server(request):
    """A model provider, an authorization server and an MCP server in one."""
    if request.path.endswith("/token"):
        return Reply({"access_token": "token", "token_type": "Bearer"})
    if request.path.endswith("/mcp") and request.method == "POST":
        tools = [{"name": "echo", "inputSchema": {"type": "object"}}]
        result = {"protocolVersion": "2025-06-18", "tools": tools, "content": []}
        return Reply({"jsonrpc": "2.0", "id": request.json.get("id"), "result": result})
    try:
        return like_openai(request)
    except (AttributeError, TypeError, ValueError):
        return error(400)


def _uses_up(case):
    is_once_only = case.method == "POST" and case.path.endswith(("/rotate", "/budget"))
    return is_once_only or case.method == "DELETE"


def _needs_a_spare(case):
    """It may spoil what its path names, which other operations need."""
    return _uses_up(case) or case.method == "PATCH"


class Realism:
    def __init__(self, stack, provider, seed):
        self.stack, self.provider = stack, provider
        self.random = random.Random(seed)
        provider.always(every_server)
        self.tenant = stack.new_tenant()
        self.ids = furnish(self.tenant, provider)
        self.chat = provider.serve(self.tenant, fund=1_000_000)
        self.embedding = provider.serve(self.tenant, kind="embedding")
        self.ids |= {"providerId": self.chat.provider_id, "modelId": self.chat.id}
        # `furnish` names a server that does not exist.
        for path in (f"mcp/apps/{self.ids['appId']}", f"webhooks/{self.ids['webhookId']}"):
            assert self.tenant.http.delete(f"{self.tenant.path}/{path}").status_code == 204
        self.ids |= {"appId": self._app(slug="app"), "webhookId": self._webhook()}
        oauth = {"client_id": "id", "authorization_url": self.url, "token_url": f"{self.url}/token"}
        self._app(slug="oauth", oauth=oauth)
        self.end_user = self.tenant.new_end_user()
        created(self.tenant.http.post(f"{self.end_user.path}/budget", json={"max_usd": 1e6}))
        limits = {"rpm_limit": 10**6, "tpm_limit": 10**9}
        created(self.tenant.http.put(f"{self.end_user.path}/rate-limits", json=limits))
        created(self.tenant.http.post(f"{self.tenant.path}/hook-key"))
        # What each operation has created, as paths by id. Later requests may do anything to it.
        self._made = defaultdict(dict)
        self._spares = {}
        self._names = set()
        self.succeeded = set()

    @property
    def url(self):
        return f"{self.provider.url}/mcp"

    def prepare(self, case):
        """Change the case in place. Returns the key to send it with."""
        self._operation = case.operation.label
        self._fill_path(case)
        for name in ("Tollgate-End-User", "Tollgate-Tags", "Tollgate-Strict"):
            if name in (case.headers or {}) and self._usually():
                del case.headers[name]
        case.query = self._with_references(case.query, case.path)
        case.body = self._with_references(case.body, case.path)
        if self._operation in NEEDED and self._usually():
            self._complete(case, NEEDED[self._operation])
        return self._key_for(case)

    def observe(self, case, response):
        if response.status_code >= 400:
            return
        self.succeeded.add(case.operation.label)
        if response.status_code == 201 and "id" in response.json():
            self._note_creation(case, response.json()["id"])
        if _uses_up(case):
            self._spares.pop(case.operation.label, None)

    def _note_creation(self, case, record_id):
        """Only the newest few are kept: a platform may have only so many of some things."""
        made = self._made[case.operation.label]
        made[record_id] = f"{case.formatted_path}/{record_id}"
        if len(made) > KEPT:
            client = self.stack.admin if "/admin/" in case.path else self.tenant.http
            client.delete(made.pop(next(iter(made))))

    @property
    def _is_new(self):
        return self._operation not in self.succeeded

    def _usually(self):
        """Always, until the operation has succeeded once."""
        return self._is_new or self.random.random() > LEFT_AS_GENERATED

    # Keys

    def _key_for(self, case):
        key_types = case.operation.definition.raw["x-key-types"]
        if not key_types:
            return None
        if case.path == "/v1/responses/{id}" and self._usually():
            return self.tenant.key  # Who stored it.
        if case.path == PLATFORM and _needs_a_spare(case):
            return self._spare(self.stack.new_tenant).key
        holders = {
            "admin": lambda: self.stack.admin_key,
            "platform": lambda: self.tenant.key,
            "end_user": lambda: self.end_user.key,
            "public": lambda: self._public_key,
        }
        return holders[key_types[0] if self._is_new else self.random.choice(key_types)]()

    @cached_property
    def _public_key(self):
        reach = {"agent_ids": [self.ids["agentId"]], "collection_ids": [self.ids["collectionId"]]}
        return self.tenant.new_key(type="public", **reach).key

    # Paths

    def _fill_path(self, case):
        given = case.path_parameters
        for name, value in given.items():
            if name == "platformId" and case.path.startswith("/v1/platforms/"):
                given[name] = self._real_id(case, name)
            elif not name.endswith("Id"):
                given[name] = self._real_name(case, name) if self._usually() else value
            # A generated id may come from a list, and so be a key that the test itself needs.
            elif self._is_new or not any(str(value) in made for made in self._made.values()):
                given[name] = self._real_id(case, name) if self._usually() else f"{value}x"

    def _real_id(self, case, name):
        if name == "platformId":
            is_changed = _needs_a_spare(case) and case.path.endswith("{platformId}")
            return self._spare(self.stack.new_tenant).id if is_changed else self.tenant.id
        last = case.path.rpartition("{")[2].partition("}")[0]
        if name == last and _needs_a_spare(case):
            return self._spare(lambda: self._new(case, name))
        return self.ids[name]

    def _spare(self, make):
        if self._operation not in self._spares:
            self._spares[self._operation] = make()
        return self._spares[self._operation]

    def _new(self, case, name):
        unique, tenant, admin = uuid.uuid4().hex[:12], self.tenant, self.stack.admin
        if case.path.startswith("/v1/admin/api-keys"):
            return created(admin.post("/v1/admin/api-keys"))["id"]
        makers = {
            "providerId": lambda: self.provider.register(self.stack)["id"],
            "modelId": lambda: self.provider.serve(tenant, fund=0).id,
            "endUserId": lambda: self._end_user(with_budget=case.method != "POST"),
            "keyId": lambda: tenant.new_key().id,
            "configId": lambda: self.provider.serve(tenant, fund=0).config_id,
            "planId": lambda: self._make("plans", slug=unique),
            "roleId": lambda: self._make("roles", name=unique, permissions=[]),
            "groupId": lambda: self._make("groups", name=unique),
            "userId": lambda: self._make("users", name=unique),
            "webhookId": self._webhook,
            "agentId": lambda: self._make("agents", name=unique, model=self.chat.slug),
            "collectionId": lambda: self._make(
                "collections", name=unique, embedding_model=self.embedding.slug
            ),
            "docId": lambda: self._make(
                f"collections/{self.ids['collectionId']}/documents",
                "PUT",
                name=unique,
                contents="A",
            ),
            "appId": lambda: self._app(slug=unique),
        }
        return makers[name]()

    def _make(self, collection, method="POST", **fields):
        path = f"{self.tenant.path}/{collection}"
        return created(self.tenant.http.request(method, path, json=fields))["id"]

    def _app(self, **fields):
        return self._make("mcp/apps", server_url=self.url, **fields)

    def _webhook(self):
        return self._make("webhooks", url=self.url, events=["budget.suspended"])

    def _end_user(self, with_budget):
        user = self.tenant.new_end_user()
        if with_budget:
            self._make(f"end-users/{user.id}/budget", max_usd=5)
            created(self.tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 9}))
        return user.id

    def _real_name(self, case, name):
        if name == "app":
            callback = {"state": self._state(), "code": "code"}
            assert self.stack.client().get("/oauth/callback", params=callback).status_code == 200
            return "oauth"
        if name == "file":
            return style_sheet_of(self.stack, case.path)
        if name == "id":
            return stored_response(self.tenant.http, self.chat.slug)
        return {"slug": "app", "model": self.chat.slug, "month": self.ids["month"]}[name]

    def _state(self):
        consent = self.end_user.http.get("/oauth/authorize", params={"app": "oauth"})
        return parse_qs(urlsplit(consent.headers["location"]).query)["state"][0]

    # Bodies and query strings

    def _complete(self, case, needed):
        if case.method == "GET":
            case.query = needed | case.query if isinstance(case.query, dict) else needed
        elif isinstance(case.body, dict):
            if "api_key" in needed:
                case.body.pop("role_arn", None)  # It takes one or the other.
            case.body = needed | {name: value for name, value in case.body.items() if value}
        elif self._is_new:
            case.body, case.media_type = needed, "application/json"

    def _with_references(self, value, path, name=""):
        if isinstance(value, dict):
            return {key: self._with_references(item, path, key) for key, item in value.items()}
        if isinstance(value, list):
            return [self._with_references(item, path, name) for item in value]
        if not isinstance(value, str):
            return value
        if name in ("name", "slug", "external_id") and value:
            return self._unused(value)
        # No generated address is ever stored or called. Without a colon, a text is not one.
        if name.endswith("url") and (":" in value or self._usually()):
            return self.url
        # Nor is a key stored for some other test's provider, which a list may have shown.
        if name == "provider_id" and not self._usually():
            return str(uuid.uuid4())
        choices = self._references(path, name)
        is_real = choices and (name == "provider_id" or self._usually())
        return self.random.choice(choices) if is_real else value

    def _unused(self, name):
        """The same few names come up again and again, and would mostly give conflicts."""
        is_used = self._is_new or (name in self._names and self._usually())
        self._names.add(name)
        return f"n{uuid.uuid4().hex[:12]}" if is_used else name

    def _references(self, path, name):
        ids = self.ids
        if name == "state" and path == "/oauth/callback":
            return [self._state()]
        if name == "model":
            takes_agents = path in ("/v1/chat/completions", "/v1/answer") and not self._is_new
            model = self.embedding if path == "/v1/embeddings" else self.chat
            return [model.slug, *([ids["agentId"]] if takes_agents else [])]
        return {
            "agent_ids": [ids["agentId"]],
            "allowed_origins": ["https://example.com"],
            "api_key": ["sk-provider"],
            "api_key_id": [self.tenant.key_id],
            "app": ["oauth"],
            "collection_ids": [ids["collectionId"]],
            "collections": [ids["collectionId"], "handbook"],
            "embedding_model": [self.embedding.slug],
            "end_user_id": [ids["endUserId"]],
            "group_id": [ids["groupId"]],
            "group_ids": [ids["groupId"]],
            "mcp_app_ids": [ids["appId"]],
            "method": ["initialize", "tools/list", "tools/call", "ping"],
            "permissions": sorted(PLATFORM_PERMISSIONS),
            "plan": ["plan"],
            "provider_id": [ids["providerId"]],
            "role_ids": [ids["roleId"]],
            "scopes": ["inference", "*", "end_users:*", "collections:write:handbook/**"],
            "user_id": [ids["userId"]],
        }.get(name)
