"""Asking a provider whether it accepts a stored key."""

import time

from tollgate.catalog.provider_keys.records import provider_keys
from tollgate.catalog.provider_keys.schemas import KeyCheck
from tollgate.catalog.providers import all_providers
from tollgate.infra import vault
from tollgate.infra.storage.store import Store
from tollgate.providers import client
from tollgate.providers.model import ProviderError, Target

_PATIENCE_SECONDS = 10.0


def check_key(store: Store, key_id: str) -> KeyCheck:
    key = provider_keys(store).get(key_id)
    provider = all_providers().find(key.provider_id)
    if provider is None:
        return KeyCheck(ok=False, message="The operator has deleted this key's provider.")
    if not provider.is_active:
        return KeyCheck(ok=False, message=f"The operator has turned '{provider.slug}' off.")
    patience = min(_PATIENCE_SECONDS, provider.timeout_seconds or _PATIENCE_SECONDS)
    try:
        target = Target(
            protocol=provider.protocol,
            base_url=provider.base_url,
            model="",
            provider_slug=provider.slug,
            **key.credentials(store),
        )
        client.check_key(target, time.monotonic() + patience)
    except (ProviderError, vault.BrokenSeal) as failure:
        return KeyCheck(ok=False, message=failure.message)
    what = "role" if key.role_arn else "key"
    return KeyCheck(ok=True, message=f"Provider '{provider.slug}' accepts this {what}.")
