"""Creating, changing and deleting platforms."""

import re
import secrets
import unicodedata
from typing import Any

from tollgate.base.errors import Conflict, Invalid, NotFound
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.permissions import BUILT_IN_ROLES, PLATFORM_PERMISSIONS
from tollgate.identity.access.principals import OWNERS, Group, Role, groups, roles
from tollgate.identity.access.rights import Rights
from tollgate.identity.keys.lifecycle import key_creation
from tollgate.identity.keys.records import draft_key
from tollgate.identity.keys.schemas import IssuedKey, issued
from tollgate.identity.tenants.platforms import Platform, all_platforms
from tollgate.identity.tenants.settings import PlatformSettings, merge, misspelt_setting
from tollgate.infra.api_io.models import Input, bounded_json
from tollgate.infra.api_io.parsing import validate
from tollgate.infra.erasure.jobs import erase_later
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate.infra.tenant_urls.urls import check_url

DEFAULT_KEY_NAME = "Default key"


class _Settings(Input):
    """Gives validation errors the `settings.` that the caller wrote."""

    settings: PlatformSettings


def create_platform(
    name: str, slug: str | None, settings: Json | None = None, **flags: Any
) -> tuple[Platform, IssuedKey]:
    flags["settings"] = first = _merged(PlatformSettings(), settings or {})
    if first.oidc:
        _require_reachable(first.oidc.jwks_url)
    try:
        return _found(Platform(name=name, slug=slug or _slug_from(name), **flags))
    except Conflict:
        if slug:
            raise
    return _found(Platform(name=name, slug=f"{_slug_from(name)}-{secrets.token_hex(4)}", **flags))


def issue_owner_key(platform_id: str, name: str | None) -> IssuedKey:
    """A way back in for a platform that has lost its keys."""
    store = Store(platform_id)
    owners = groups(store).find_by("name", OWNERS)
    if owners is None:
        raise NotFound("platform")
    key, raw_key = draft_key(platform_id, "platform", name=name, group_id=owners.id)
    commit(*key_creation(store, key), all_platforms().still_exists(platform_id))
    return issued(key, raw_key)


def update_platform(auth: AuthContext, changes: dict[str, Any]) -> Platform:
    def change(old: Platform) -> Platform:
        settings = _merged(old.settings, changes.get("settings", {}))
        if settings.oidc and settings.oidc != old.settings.oidc:
            # Whoever picks the issuer can sign a token for any user, an owner too.
            auth.rights.require_all_of(Rights.of(PLATFORM_PERMISSIONS))
            _require_reachable(settings.oidc.jwks_url)
        return old.changed(**changes | {"settings": settings})

    return all_platforms().update(auth.store.platform_id, change)


def delete_platform(store: Store) -> None:
    """Its keys stop with its record. All else is erased in the background."""
    all_platforms().delete(store.platform_id, lambda _: [erase_later(store)])


def _found(platform: Platform) -> tuple[Platform, IssuedKey]:
    store = Store(platform.id)
    built_in = {name: Role(name=name, built_in=True) for name in BUILT_IN_ROLES}
    owners = Group(name=OWNERS, role_ids=(built_in["owner"].id,), built_in=True)
    key, raw_key = draft_key(platform.id, "platform", name=DEFAULT_KEY_NAME, group_id=owners.id)
    all_platforms().create(
        platform,
        *roles(store).creation(*built_in.values()),
        *groups(store).creation(owners),
        *key_creation(store, key),
    )
    return platform, issued(key, raw_key)


def _merged(current: PlatformSettings, changes: Json) -> PlatformSettings:
    if mistake := misspelt_setting(changes):
        name, meant = mistake
        raise Invalid(f"settings.{name}", f"Unknown setting `{name}`. Did you mean `{meant}`?")
    try:
        merged = bounded_json(merge(current.model_dump(), changes))
    except ValueError as error:
        raise Invalid("settings", f"`settings` {error}.") from None
    return validate(_Settings, {"settings": merged}).settings


def _require_reachable(jwks_url: str) -> None:
    try:
        check_url(jwks_url)
    except ValueError as error:
        raise Invalid("settings.oidc.jwks_url", f"`settings.oidc.jwks_url`: {error}.") from None


def _slug_from(name: str) -> str:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return "-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:50].rstrip("-") or "platform"
