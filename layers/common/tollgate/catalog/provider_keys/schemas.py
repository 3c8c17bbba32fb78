"""What the LLM config routes take and give."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, Field, StringConstraints

from tollgate.base.clock import Timestamp
from tollgate.catalog.provider_keys.records import ProviderKey, default_ids
from tollgate.catalog.providers import ProviderId
from tollgate.infra.api_io.models import Changes, Input, Name, View
from tollgate.infra.storage.store import Store

_ROLE = re.compile(r"arn:aws[a-z-]*:iam::\d{12}:role/([!-~]+/)?[\w+=,.@-]{1,64}", re.ASCII)


def _fits_a_header(key: str) -> str:
    for position, character in enumerate(key, start=1):
        if not "!" <= character <= "~":
            what = "a space or line break" if character.isspace() else "not printable ASCII"
            raise ValueError(f"character {position} is {what}; paste the key alone")
    return key


def _names_a_role(arn: str) -> str:
    if not _ROLE.fullmatch(arn):
        raise ValueError("must be an IAM role's ARN, such as arn:aws:iam::123456789012:role/name")
    return arn


_Secret = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=8192),
    AfterValidator(_fits_a_header),
]
_RoleArn = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=620), AfterValidator(_names_a_role)
]

_PROVIDER = "The provider that it is for, from GET /v1/admin/providers."
_NAME = "A label of your own, to tell keys apart."
_API_KEY = "Your key at the provider. Stored encrypted, and never shown."
_ROLE_ARN = "For Bedrock, in place of `api_key`: an IAM role of yours that the gateway assumes."
_IS_DEFAULT = "Try this key before the provider's others."
_IS_ACTIVE = "False keeps the key, and uses it for no call."


class NewLlmConfig(Input):
    provider_id: ProviderId = Field(description=f"{_PROVIDER} Give its id or its slug.")
    name: Name | None = Field(None, description=_NAME)
    api_key: _Secret | None = Field(None, description=_API_KEY)
    role_arn: _RoleArn | None = Field(None, description=_ROLE_ARN)
    is_default: bool = Field(False, description=_IS_DEFAULT)


class LlmConfigChanges(Changes):
    nullable = frozenset({"name"})

    name: Name | None = Field(None, description=_NAME)
    api_key: _Secret | None = Field(None, description=_API_KEY)
    role_arn: _RoleArn | None = Field(None, description=_ROLE_ARN)
    is_default: bool | None = Field(None, description=_IS_DEFAULT)
    is_active: bool | None = Field(None, description=_IS_ACTIVE)


class LlmConfigView(View):
    id: str = Field(description="Names it in these routes, and in the gateway's own log.")
    platform_id: str = Field(description="The platform whose calls use it.")
    provider_id: str = Field(description=_PROVIDER)
    name: str | None = Field(description=_NAME)
    last_four: str | None = Field(
        description="The key's last characters. Null for a role, and for a key that is short "
        "or was stored by an earlier release."
    )
    role_arn: str | None = Field(description=_ROLE_ARN)
    external_id: str | None = Field(
        description="With a role: what its trust policy must require as `sts:ExternalId`."
    )
    is_default: bool = Field(description=_IS_DEFAULT)
    is_active: bool = Field(description=_IS_ACTIVE)
    created_at: Timestamp = Field(description="When it was first stored.")
    updated_at: Timestamp = Field(description="When it was last changed.")

    @classmethod
    def of(cls, record: BaseModel, **more: Any) -> Self:
        assert isinstance(record, ProviderKey)
        return super().of(record, external_id=record.external_id, **more)


class KeyCheck(View):
    ok: bool = Field(description="Whether the provider accepted the key or role.")
    message: str = Field(description="The outcome in words, with the cause of a failure.")


def viewer(store: Store) -> Callable[[ProviderKey], LlmConfigView]:
    defaults = default_ids(store)
    return lambda key: LlmConfigView.of(key, is_default=key.id in defaults)
