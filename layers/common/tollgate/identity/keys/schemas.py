"""API keys on the wire."""

from contextlib import suppress
from datetime import datetime, timedelta
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, Field, StringConstraints
from pydantic_core import Url, ValidationError

from tollgate.base import clock
from tollgate.base.clock import Timestamp
from tollgate.base.errors import Invalid
from tollgate.base.ids import Uuid
from tollgate.identity.access.context import KeyType
from tollgate.identity.access.scopes import DEFAULT_SCOPES, Scopes
from tollgate.identity.keys.records import ApiKey
from tollgate.identity.tenants.rate_limits import PublicKeyLimits
from tollgate.infra.api_io.models import NOT_BOOLEAN, Changes, Input, Name, View

PlatformKeyType = Literal["platform", "end_user", "public"]


def _in_the_future(moment: datetime) -> datetime:
    if moment <= clock.now():
        raise ValueError("must be in the future")
    return moment


def _as_browsers_send_it(origin: str) -> str:
    """With the browsers' own parser: Python's would turn `straße.de` into another host."""
    with suppress(ValidationError):
        url = Url(origin)
        is_bare = url.path == "/" and not any(mark in origin for mark in "*?#@\t\r\n")
        if url.scheme in ("http", "https") and is_bare:
            return str(url).removesuffix("/")
    raise ValueError("must be an origin with no path or wildcard, such as https://example.com")


_Expiry = Annotated[Timestamp, AfterValidator(_in_the_future)]
_Ids = Annotated[tuple[Uuid, ...], Field(max_length=50)]
_Origin = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=255),
    AfterValidator(_as_browsers_send_it),
]
_Origins = Annotated[tuple[_Origin, ...], Field(max_length=50)]
_SCOPES = "They narrow its owner's rights. With `[]`, the key has all of those rights."


class NewKey(Input):
    name: Name | None = Field(None, description="A label for people. It need not be unique.")
    type: PlatformKeyType | None = Field(
        None, description="`end_user` if `end_user_id` is given, otherwise `platform`."
    )
    scopes: Scopes = Field(
        DEFAULT_SCOPES, description='`[]` or `["*"]` is all that the key\'s principal holds.'
    )
    expires_at: _Expiry | None = Field(
        None, description="No later than the caller's own key, which is the default."
    )
    duration: Annotated[float, Field(le=36_500), NOT_BOOLEAN] | None = Field(
        None, description="Days until it expires; negative for never."
    )
    end_user_id: Uuid | None = Field(None, description="The end user whom an end-user key is for.")
    user_id: Uuid | None = Field(None, description="By default, the caller's own user or group.")
    group_id: Uuid | None = Field(None, description="The group that a platform key is bound to.")
    agent_ids: _Ids = Field((), description="The agents that a public key reaches.")
    collection_ids: _Ids = Field(
        (), description="The collections that a public key searches, by itself or through an agent."
    )
    allowed_origins: _Origins = Field((), description="If any, the pages a public key works on.")
    rate_limits: PublicKeyLimits | None = Field(
        None, description="A public key's, in place of the defaults."
    )

    def expiry(self) -> datetime | None:
        if self.duration is None:
            return self.expires_at
        if self.expires_at:
            raise Invalid("duration", "Give `duration` or `expires_at`, not both.")
        if self.duration == 0:
            raise Invalid("duration", "`duration` is in days: above 0, or negative for never.")
        return clock.now() + timedelta(days=self.duration) if self.duration > 0 else None


class KeyChanges(Changes):
    nullable: ClassVar = frozenset({"name", "expires_at", "rate_limits", "user_id", "group_id"})

    name: Name | None = Field(None, description="A label for people. It need not be unique.")
    is_active: bool | None = Field(None, description="While false, it is refused.")
    scopes: Scopes | None = Field(None, description=_SCOPES)
    expires_at: _Expiry | None = Field(None, description="When it stops working; null for never.")
    user_id: Uuid | None = Field(None, description="The user whom a platform key is bound to.")
    group_id: Uuid | None = Field(None, description="The group that a platform key is bound to.")
    agent_ids: _Ids | None = Field(None, description="The agents that a public key reaches.")
    collection_ids: _Ids | None = Field(
        None, description="The collections that a public key searches."
    )
    allowed_origins: _Origins | None = Field(
        None, description="If any, the pages a public key works on."
    )
    rate_limits: PublicKeyLimits | None = Field(
        None, description="A public key's, in place of the defaults."
    )


class KeyName(Input):
    name: Name | None = Field(None, description="A label for people. It need not be unique.")


class KeyView(View):
    id: str = Field(description="What routes take as `keyId`. It is no secret.")
    platform_id: str | None = Field(description="Null for an admin key.")
    type: KeyType = Field(description="Decides which routes it may call.")
    key_prefix: str = Field(description="Its marker and the next 8 characters, to recognise it by.")
    name: str | None = Field(description="A label for people. It need not be unique.")
    scopes: list[str] = Field(description=_SCOPES)
    is_active: bool = Field(description="While false, it is refused.")
    end_user_id: str | None = Field(description="The end user whom an end-user key is for.")
    user_id: str | None = Field(description="The user whom a platform key is bound to.")
    group_id: str | None = Field(description="The group that a platform key is bound to.")
    agent_ids: list[str] = Field(description="The agents that a public key reaches.")
    collection_ids: list[str] = Field(description="The collections that a public key searches.")
    allowed_origins: list[str] = Field(description="If any, the pages a public key works on.")
    rate_limits: PublicKeyLimits | None = Field(
        description="A public key's, in place of the defaults."
    )
    replaced_by: str | None = Field(description="The key that a rotation replaced it with.")
    last_used_at: Timestamp | None = Field(description="Right to the minute; null if never used.")
    expires_at: Timestamp | None = Field(description="When it stops working; null for never.")
    revoked_at: Timestamp | None = Field(description="When it was revoked for good, if it was.")
    created_at: Timestamp = Field(description="When it was issued.")


class IssuedKey(KeyView):
    raw_key: str = Field(description="Shown this once. Only its hash is kept.", repr=False)


def issued(key: ApiKey, raw_key: str) -> IssuedKey:
    return IssuedKey.of(key, raw_key=raw_key)
