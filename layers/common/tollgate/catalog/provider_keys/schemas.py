"""What the LLM config routes take and give."""

from collections.abc import Callable
from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.base.ids import Uuid
from tollgate.catalog.provider_keys.records import ProviderKey, default_ids
from tollgate.infra.api_io.models import Changes, Input, View
from tollgate.infra.storage.store import Store


def _fits_a_header(key: str) -> str:
    for position, character in enumerate(key, start=1):
        if not "!" <= character <= "~":
            what = "a space or line break" if character.isspace() else "not printable ASCII"
            raise ValueError(f"character {position} is {what}; paste the key alone")
    return key


_Secret = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=8192),
    AfterValidator(_fits_a_header),
    Field(description="Your key at the provider. Stored encrypted, and never shown."),
]


class NewLlmConfig(Input):
    provider_id: Uuid
    api_key: _Secret
    is_default: bool = Field(False, description="Try this key before the provider's others.")


class LlmConfigChanges(Changes):
    api_key: _Secret | None = None
    is_default: bool | None = None
    is_active: bool | None = None


class LlmConfigView(View):
    id: str
    platform_id: str
    provider_id: str
    is_default: bool
    is_active: bool
    created_at: Timestamp
    updated_at: Timestamp


class KeyCheck(View):
    ok: bool
    message: str


def viewer(store: Store) -> Callable[[ProviderKey], LlmConfigView]:
    defaults = default_ids(store)
    return lambda key: LlmConfigView.of(key, is_default=key.id in defaults)
