"""Reading scopes: `resource:action[:qualifier]`, `resource:*`, `*` and `inference`."""

from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from tollgate.identity.access import permissions
from tollgate.identity.access.qualifiers import EVERYTHING, Qualifier
from tollgate.infra.api_io.models import ONE_LINE

DEFAULT_SCOPES = ("inference",)


def parse_scope(scope: str) -> tuple[frozenset[str], Qualifier]:
    """The permissions that a scope lets through, and the resources it lets them through for."""
    if scope == "*":
        return permissions.PLATFORM_PERMISSIONS | {permissions.OPERATOR}, EVERYTHING
    if scope == "inference":
        return permissions.RUNTIME, EVERYTHING
    resource, _, rest = scope.partition(":")
    action, has_qualifier, qualifier = rest.partition(":")
    named = permissions.matching(resource, action) if resource != "*" else frozenset()
    try:
        if not named:
            raise ValueError(_advice(resource))
        return named, Qualifier.parse(qualifier) if has_qualifier else EVERYTHING
    except ValueError as error:
        raise ValueError(f"unknown scope `{scope}`: {error}") from None


def _advice(resource: str) -> str:
    if resource != "*" and (known := permissions.matching(resource, "*")):
        return "use " + " or ".join(f"`{name.replace('.', ':')}`" for name in sorted(known))
    resources = sorted({name.partition(".")[0] for name in permissions.PLATFORM_PERMISSIONS})
    return f"use `inference`, `*`, or `resource:action` with one of {', '.join(resources)}"


def _checked(scope: str) -> str:
    parse_scope(scope)
    return scope


def _checked_pattern(pattern: str) -> str:
    try:
        Qualifier.parse(pattern)
    except ValueError as error:
        raise ValueError(f"is no slug, and no pattern such as `openai/*`: {error}") from None
    return pattern


_ModelPattern = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    ONE_LINE,
    AfterValidator(_checked_pattern),
    Field(examples=["gpt-4o-mini", "openai/*"]),
]
ModelPatterns = Annotated[tuple[_ModelPattern, ...], Field(max_length=100)]

Scope = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=300),
    ONE_LINE,
    AfterValidator(_checked),
    Field(examples=["inference", "models:use:gpt-4o-mini", "end_users:*"]),
]
Scopes = Annotated[tuple[Scope, ...], Field(max_length=50)]
