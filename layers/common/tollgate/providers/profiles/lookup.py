"""Finds a target's profile."""

from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from tollgate.providers.profiles.profile import Profile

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
    def provider_slug(self) -> str: ...
    @property
    def profile(self) -> "ProfileOverride | None": ...


def profile_for(target: Served) -> Profile:
    given = target.profile.model_dump(exclude_none=True) if target.profile else {}
    return replace(Profile(), **given)
