"""What the end-user routes take."""

from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, StringConstraints

from tollgate.identity.access.scopes import ModelPatterns
from tollgate.infra.api_io.models import (
    ONE_LINE,
    Changes,
    ExternalId,
    Input,
    Metadata,
    Name,
    PageQuery,
    Slug,
    blank_as_none,
)

DisplayName = Annotated[Name | None, BeforeValidator(blank_as_none)]

_EXTERNAL_ID = "Your own id for them, and their JWTs' `sub`. A whole number is taken as its digits."
_DISPLAY_NAME = "Shown in the console and on statements. A blank one is null."
_METADATA = "Whatever you keep with them. Tollgate does not act on it."
_IS_ACTIVE = "While false, none of their keys work."
_MODELS = "Slugs, with the scopes' wildcards, that bind all their keys in place of their plan's."


class NewEndUser(Input):
    external_id: ExternalId = Field(description=_EXTERNAL_ID)
    display_name: DisplayName = Field(None, description=_DISPLAY_NAME)
    metadata: Metadata = Field(default_factory=dict, description=_METADATA)
    is_active: bool = Field(True, description=_IS_ACTIVE)
    plan: Slug | None = Field(
        None, description="A plan's slug. Left out, it is the default plan; null is no plan."
    )
    models: ModelPatterns | None = Field(None, description=_MODELS)


class EndUserChanges(Changes):
    nullable: ClassVar = frozenset({"display_name", "plan", "models"})

    external_id: ExternalId | None = Field(None, description=_EXTERNAL_ID)
    display_name: DisplayName = Field(None, description=_DISPLAY_NAME)
    metadata: Metadata | None = Field(None, description=f"{_METADATA} It is replaced whole.")
    is_active: bool | None = Field(None, description=_IS_ACTIVE)
    plan: Slug | None = Field(
        None, description="The slug of the plan to move them to, or null. Their spend is kept."
    )
    models: ModelPatterns | None = Field(None, description=_MODELS)


class EndUserQuery(PageQuery):
    external_id: ExternalId | None = Field(None, description="Only the one who has this id.")
    q: Annotated[str, StringConstraints(max_length=255), ONE_LINE] = Field(
        "", description="The start of a name or an external id, whatever its case and accents."
    )
    plan: Annotated[Slug | None, BeforeValidator(blank_as_none)] = Field(
        None, description="Only those on the plan with this slug."
    )
