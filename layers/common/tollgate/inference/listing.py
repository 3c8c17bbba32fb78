"""The models that a credential can call: its scopes allow them, and its platform has a key."""

from tollgate.catalog.models import all_models
from tollgate.catalog.provider_keys.records import cached_ring
from tollgate.catalog.providers import all_providers
from tollgate.identity.access.context import AuthContext
from tollgate.inference.routing import Offer, Router, offers_of
from tollgate.inference.schemas import ModelCard
from tollgate.infra.cache.entries import prefetch


def usable_models(auth: AuthContext) -> list[ModelCard]:
    models, providers = all_models().cached_all(), all_providers().cached_all()
    ring = cached_ring(auth.store)
    prefetch(models, providers, ring)
    rights = auth.rights
    return [
        _card(offers[0])
        for model in sorted(models.value, key=lambda model: model.slug)
        if (offers := offers_of(model, providers.value, ring.value))
        and rights.allows("models.use", model.slug)
    ]


def usable_model(auth: AuthContext, slug: str) -> ModelCard:
    auth.rights.require("models.use", slug)
    router = Router(auth.store, slug)
    prefetch(*router.entries)
    return _card(router.offers()[0])


def _card(offer: Offer) -> ModelCard:
    model = offer.model
    return ModelCard(
        id=model.slug,
        created=int(model.created_at.timestamp()),
        owned_by=offer.provider.slug,
        kind=model.model_kind,
    )
