"""The models that a credential can call: its scopes and terms allow them, and there is a key."""

from typing import Literal, Self

from pydantic import ConfigDict, Field

from tollgate.base.clock import Timestamp
from tollgate.base.errors import Invalid
from tollgate.catalog.models import all_models
from tollgate.catalog.provider_keys.records import cached_ring
from tollgate.catalog.providers import all_providers
from tollgate.identity.access.context import AuthContext
from tollgate.inference.routing import Offer, Router, offers_of
from tollgate.inference.schemas import ModelCard
from tollgate.infra.api_io.models import Input, View
from tollgate.infra.cache.entries import prefetch
from tollgate.metering.limits.terms import CachedTerms


class ModelDetails(ModelCard):
    """OpenAI's model object and Anthropic's in one, so that either vendor's SDK reads it."""

    type: Literal["model"] = Field("model", description="Anthropic's name for `object`.")
    display_name: str = Field(description="A name to show to people.")
    created_at: Timestamp = Field(description="The moment of `created`, as Anthropic gives it.")
    lifecycle: Literal["active", "retired"] = Field(
        "active", description="A model that its vendor has retired is left out of the list."
    )
    context_window: int | None = Field(None, description="In tokens. Null if it is not known.")
    max_output_tokens: int | None = Field(None, description="Of one answer. Null if not known.")
    max_input_tokens: int | None = Field(None, description="Anthropic's name for the window.")
    max_tokens: int | None = Field(None, description="Anthropic's name for `max_output_tokens`.")


class ModelsQuery(Input):
    # Clients add parameters of their own, such as `beta` and `client_version`.
    model_config = ConfigDict(extra="ignore")

    limit: int | None = Field(None, ge=1, le=1000, description="How many on a page. Unset, all.")
    after_id: str | None = Field(None, description="The `last_id` of the page before.")
    before_id: str | None = Field(None, description="The `first_id` of the page after.")


class UsableModels(View):
    object: Literal["list"] = Field("list", description="Marks a list for OpenAI's SDKs.")
    data: list[ModelDetails] = Field(description="Models by slug, and then agents.")
    has_more: bool = Field(description="Whether there is another page in the same direction.")
    first_id: str | None = Field(description="Send it as `before_id` for the page before.")
    last_id: str | None = Field(description="Send it as `after_id` for the page after.")

    @classmethod
    def among(cls, models: list[ModelDetails], query: ModelsQuery) -> Self:
        start = _position(models, query.after_id, "after_id") + 1 if query.after_id else 0
        end = _position(models, query.before_id, "before_id") if query.before_id else None
        between = models[start:end]
        size = query.limit or len(between)
        page = between[-size:] if query.before_id else between[:size]
        return cls(
            data=page,
            has_more=len(page) < len(between),
            first_id=page[0].id if page else None,
            last_id=page[-1].id if page else None,
        )


def usable_models(auth: AuthContext) -> list[ModelDetails]:
    models, providers = all_models().cached_all(), all_providers().cached_all()
    ring, terms = cached_ring(auth.store), CachedTerms(auth.store, auth.end_user_id)
    prefetch(models, providers, ring, *terms.entries)
    rights = auth.rights
    return [
        _details(offers[0])
        for model in sorted(models.value, key=lambda model: model.slug)
        if (offers := offers_of(model, providers.value, ring.value))
        and not model.is_retired
        and rights.allows("models.use", model.slug)
        and terms.value.allows(model.slug)
    ]


def usable_model(auth: AuthContext, slug: str) -> ModelDetails:
    auth.rights.require("models.use", slug)
    router, terms = Router(auth.store, slug), CachedTerms(auth.store, auth.end_user_id)
    prefetch(*router.entries, *terms.entries)
    terms.value.require_model(slug)
    return _details(router.offers()[0])


def _details(offer: Offer) -> ModelDetails:
    model = offer.model
    return ModelDetails(
        id=model.slug,
        display_name=model.name or model.slug,
        created=int(model.created_at.timestamp()),
        created_at=model.created_at,
        owned_by=offer.provider.slug,
        kind=model.model_kind,
        lifecycle="retired" if model.is_retired else "active",
        context_window=model.context_window,
        max_input_tokens=model.context_window,
        max_output_tokens=model.max_output_tokens,
        max_tokens=model.max_output_tokens,
    )


def _position(models: list[ModelDetails], model_id: str, param: str) -> int:
    for position, model in enumerate(models):
        if model.id == model_id:
            return position
    raise Invalid(param, f"`{param}` names no model of this list. Start again without it.")
