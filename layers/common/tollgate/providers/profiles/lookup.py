"""Finds a target's profile."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Protocol

from tollgate.providers.profiles.profile import Profile, Vendor
from tollgate.providers.profiles.recognition import bare_name, vendor_of, version_of
from tollgate.providers.profiles.table import ROWS

if TYPE_CHECKING:
    from tollgate.providers.profiles.override import ProfileOverride


class Served(Protocol):
    """What a `Target` tells about its model."""

    @property
    def protocol(self) -> str: ...
    @property
    def base_url(self) -> str: ...
    @property
    def model(self) -> str: ...
    @property
    def slug(self) -> str: ...
    @property
    def provider_slug(self) -> str: ...
    @property
    def profile(self) -> "ProfileOverride | None": ...


def profile_for(target: Served) -> Profile:
    facts = target.profile.model_dump(exclude_none=True) if target.profile else {}
    model, vendor = facts.pop("model", target.model), facts.pop("vendor", None)
    known = _known(
        target.protocol, target.base_url, target.provider_slug, model, target.slug, vendor
    )
    return _with(known, facts) if facts else known


@lru_cache(maxsize=1024)
def _known(
    protocol: str, base_url: str, provider_slug: str, model: str, slug: str, vendor: Vendor | None
) -> Profile:
    if slug and _is_opaque(protocol, model):
        model = slug
    if vendor is None or protocol not in ("openai", "azure"):
        vendor = vendor_of(protocol, base_url, provider_slug, model)
    elif vendor == "other":
        return Profile(model=model)
    name = bare_name(model)
    profile, version = Profile(vendor, name), version_of(name)
    for row in ROWS:
        if row.covers(vendor, name, version):
            profile = _with(profile, row.facts)
    return profile


def _is_opaque(protocol: str, model: str) -> bool:
    """Whether the id is a name that the account's owner chose, which says nothing of the model."""
    if protocol == "azure":
        return vendor_of("openai", "", "", model) == "other"
    return "application-inference-profile/" in model or "provisioned-model/" in model


def _with(profile: Profile, facts: dict[str, Any]) -> Profile:
    refused = (*profile.refused_fields, *facts.get("refused_fields", ()))
    return replace(replace(profile, **facts), refused_fields=refused)
