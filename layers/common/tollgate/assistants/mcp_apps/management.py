"""Registering, changing and deleting MCP apps. A stored secret never goes to a new address."""

from collections.abc import Mapping

from pydantic_core import to_json

from tollgate.assistants.mcp_apps.apps import MAX_APPS, McpApp, OAuthClient, mcp_apps, redirect_uri
from tollgate.assistants.mcp_apps.discovery import discovered_settings
from tollgate.assistants.mcp_apps.schemas import McpAppChanges, NewMcpApp, OAuthSettings
from tollgate.base.errors import Conflict, Invalid
from tollgate.base.ids import new_id
from tollgate.base.types import Json
from tollgate.infra.erasure.jobs import erase_part_later
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import seal
from tollgate.routes import Request


def register_app(request: Request, given: NewMcpApp) -> McpApp:
    repository = mcp_apps(request.store)
    if repository.count() >= MAX_APPS:
        raise Conflict(f"A platform can have {MAX_APPS} MCP apps. Delete one first.")
    app = McpApp(
        slug=given.slug,
        name=given.name or given.slug,
        server_url=given.server_url,
        is_active=given.is_active,
    )
    app = _with_headers(request.store, app, given.headers)
    if given.oauth:
        app = app.changed(oauth=_new_client(request, app, given.oauth.given()))
    return repository.create(app)


def change_app(request: Request, app_id: str, changes: McpAppChanges) -> McpApp:
    given = changes.given()
    plain = {field: value for field, value in given.items() if field not in ("headers", "oauth")}

    def change(old: McpApp) -> McpApp:
        new = old.changed(**plain)
        has_moved = new.server_url != old.server_url
        for field, stored in (("headers", old.sealed_headers), ("oauth", old.oauth)):
            if has_moved and stored and field not in given:
                raise _send_again(field, "server_url")
        if has_moved and _would_lose_secret(old.oauth, changes.oauth):
            raise _send_again("oauth.client_secret", "server_url")
        if "headers" in given:
            new = _with_headers(request.store, new, changes.headers)
        if changes.oauth and old.oauth and not has_moved:
            new = new.changed(oauth=_merged(request.store, new, old.oauth, changes.oauth.given()))
        elif "oauth" in given:
            client = changes.oauth and _new_client(request, new, changes.oauth.given())
            new = new.changed(oauth=client)
        if new.oauth and new.sealed_headers:
            raise Invalid(None, "An app has `headers` or `oauth`, not both. Set the other to null.")
        return new if _recipients(new) == _recipients(old) else new.changed(generation=new_id())

    return mcp_apps(request.store).update(app_id, change)


def delete_app(store: Store, app_id: str) -> None:
    mcp_apps(store).delete(app_id, lambda old: [erase_part_later(store, "mcp_app", old.id)])


def _would_lose_secret(old: OAuthClient | None, given: OAuthSettings | None) -> bool:
    if not (old and old.sealed_secret and given):
        return False
    return given.client_id == old.client_id and "client_secret" not in given.model_fields_set


def _recipients(app: McpApp) -> tuple[object, ...]:
    client = app.oauth and (app.oauth.token_url, app.oauth.client_id)
    return app.server_url, app.sealed_headers, client


def _with_headers(store: Store, app: McpApp, headers: Mapping[str, str] | None) -> McpApp:
    sealed = seal(store, app.id, to_json(headers).decode()) if headers else None
    return app.changed(header_names=list(headers or ()), sealed_headers=sealed)


def _new_client(request: Request, app: McpApp, given: Json) -> OAuthClient:
    endpoints = {"authorization_url", "token_url"}
    if endpoints.isdisjoint(given) and (given.get("client_id") or not given.get("client_secret")):
        callback = redirect_uri(request.base_url)
        given = discovered_settings(app, given, callback, request.deadline)
    for field in ("client_id", *sorted(endpoints)):
        if field not in given:
            raise Invalid(f"oauth.{field}", f"`oauth.{field}` is required with these settings.")
    return OAuthClient(**_sealed(request.store, app, given))


def _merged(store: Store, app: McpApp, old: OAuthClient, given: Json) -> OAuthClient:
    new = old.model_copy(update=_sealed(store, app, given))
    if new.token_url == old.token_url:
        return new
    if old.sealed_secret and "client_secret" not in given:
        raise _send_again("oauth.client_secret", "oauth.token_url")
    return new.model_copy(update={"issuer": None})


def _sealed(store: Store, app: McpApp, given: Json) -> Json:
    fields = dict(given)
    if "client_secret" in fields:
        secret = fields.pop("client_secret")
        fields["sealed_secret"] = seal(store, app.id, secret) if secret else None
    return fields


def _send_again(secret: str, address: str) -> Invalid:
    return Invalid(
        secret,
        f"Stored secrets are never sent to a new address. To change `{address}`, "
        f"send `{secret}` again with it, or set that to null.",
    )
