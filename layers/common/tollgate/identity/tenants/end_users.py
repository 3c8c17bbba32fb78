"""An end user: one of a platform's customers."""

import unicodedata
from typing import Self

from pydantic import Field

from tollgate.base.clock import Timestamp
from tollgate.base.types import Json
from tollgate.identity.tenants.plans import PlanBook
from tollgate.infra.api_io.models import View
from tollgate.infra.cache.entries import prefetch
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


class EndUser(Record):
    kind = "end_users"
    noun = "end user"

    platform_id: str
    external_id: str
    display_name: str | None = None
    metadata: Json = Field(default_factory=dict)
    is_active: bool = True
    plan_id: str | None = None
    # None leaves it to their plan.
    models: tuple[str, ...] | None = None

    def unique_values(self) -> dict[str, str]:
        return {"external_id": self.external_id}

    def listings(self) -> list[str]:
        return [self.plan_id] if self.plan_id else []

    def search_texts(self) -> list[str]:
        return [self.external_id, *([self.display_name] if self.display_name else [])]


class EndUserView(View):
    id: str = Field(description="Tollgate's id for them, which routes take as `endUserId`.")
    platform_id: str = Field(description="The platform whose customer they are.")
    external_id: str = Field(description="Your own id for them, and their JWTs' `sub`.")
    display_name: str | None = Field(description="Shown in the console and on statements.")
    metadata: Json = Field(description="Whatever you keep with them. Tollgate does not act on it.")
    is_active: bool = Field(description="While false, none of their keys work.")
    plan: str | None = Field(None, description="The slug of the plan that they are on.")
    models: list[str] | None = Field(
        description="The models that all their keys are held to. Null leaves that to their plan."
    )
    created_at: Timestamp = Field(description="When they were created or first imported.")
    updated_at: Timestamp = Field(description="When one of these fields was last written.")

    @classmethod
    def showing(cls, end_user: EndUser, book: PlanBook, **more: object) -> Self:
        return cls.of(end_user, plan=book.slug_of(end_user.plan_id), **more)


def end_users(store: Store) -> Repository[EndUser]:
    """Listed by plan id."""
    return Repository(store, EndUser)


def composed(external_id: str) -> str:
    """The form in which new ids are stored: é as one character, not as e and an accent."""
    return unicodedata.normalize("NFC", external_id)


def spellings(external_id: str) -> list[str]:
    """The forms that it may be stored in, best first: the first release stored ids as sent."""
    forms = (external_id, composed(external_id), unicodedata.normalize("NFD", external_id))
    return list(dict.fromkeys(forms))


def find_by_external_id(store: Store, external_id: str) -> EndUser | None:
    found = (end_users(store).find_by("external_id", form) for form in spellings(external_id))
    return next(filter(None, found), None)


class CachedByExternalId:
    """Reads nothing until asked, so that `entries` can be prefetched together with others."""

    def __init__(self, store: Store, external_id: str) -> None:
        repository = end_users(store)
        self.entries = [repository.cached_by("external_id", it) for it in spellings(external_id)]

    @property
    def value(self) -> EndUser | None:
        prefetch(*self.entries)
        return next(filter(None, (entry.value for entry in self.entries)), None)
