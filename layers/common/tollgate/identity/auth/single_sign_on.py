"""The gateway's half of signing in to the console with OpenID Connect.

The browser keeps the state, the nonce and the PKCE verifier. The gateway only talks to the
provider for it, so that the console's page need not be allowed to reach any other origin.
"""

import re
import time
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self
from urllib.parse import urlencode

from pydantic import Field

from tollgate.base.errors import ApiError, NotFound
from tollgate.base.ids import as_uuid
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.principals import users
from tollgate.identity.auth.owners import Owners
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.auth.tokens import verified_claims
from tollgate.identity.tenants.platforms import all_platforms
from tollgate.identity.tenants.settings import Oidc
from tollgate.infra.api_io.models import View
from tollgate.infra.storage.store import Store
from tollgate.infra.tenant_urls.client import fetch
from tollgate.infra.tenant_urls.errors import OutboundError
from tollgate.infra.tenant_urls.urls import check_url

_FETCH_SECONDS = 8
_LARGEST_BYTES = 256 * 1024
_REMEMBERED_SECONDS = 300
_ERROR_CODE = re.compile(r"[a-z_]{1,40}")


class Session(View):
    token: str = Field(description="The ID token, to send as a bearer token.", repr=False)
    refresh_token: str | None = Field(description="If the provider gave one.", repr=False)
    user_id: str = Field(description="The user whose `external_id` is the token's subject.")
    name: str = Field(description="What the platform calls that user.")
    permissions: list[str] = Field(description="What they hold now, through roles and groups.")


class Endpoints(NamedTuple):
    authorization: str
    token: str


@dataclass(frozen=True)
class IdentityProvider:
    platform_id: str
    oidc: Oidc
    client_id: str

    @classmethod
    def of(cls, slug_or_id: str) -> Self:
        """A platform that has none looks the same as one that does not exist."""
        platforms, given_id = all_platforms(), as_uuid(slug_or_id)
        platform = platforms.cached(given_id).value if given_id else None
        platform = platform or platforms.cached_by("slug", slug_or_id.lower()).value
        oidc = platform.settings.oidc if platform and platform.is_active else None
        if not (platform and oidc and oidc.client_id):
            raise NotFound("platform with single sign-on. Check the slug, or sign in with a key")
        return cls(platform.id, oidc, oidc.client_id)

    @property
    def endpoints(self) -> Endpoints:
        return _discover(self.oidc.issuer, time.monotonic() // _REMEMBERED_SECONDS)

    def redeem(self, code: str, verifier: str, redirect_uri: str, nonce: str) -> Session:
        grant = {"code": code, "code_verifier": verifier, "redirect_uri": redirect_uri}
        return self._session({"grant_type": "authorization_code", **grant}, nonce)

    def renew(self, refresh_token: str) -> Session:
        return self._session({"grant_type": "refresh_token", "refresh_token": refresh_token}, None)

    def _session(self, grant: dict[str, str], nonce: str | None) -> Session:
        status, granted = _ask(self.endpoints.token, grant | {"client_id": self.client_id})
        token, refresh_token = granted.get("id_token"), granted.get("refresh_token")
        if not isinstance(token, str):
            raise _without_token(status, granted)
        store = Store(self.platform_id)
        try:
            subject = self._subject(token, nonce)
            user = users(store).cached_by("external_id", subject).value
            if user is None:
                raise Refusal(
                    f"this platform has no user whose external id is `{subject[:255]}`. "
                    "Ask one of its owners to add you under Users."
                )
            caller = AuthContext("platform", self.platform_id, user_id=user.id)
            held = Owners(store).with_permissions(caller).permissions
        except Refusal as refusal:
            raise _refused(refusal.reason) from None
        return Session(
            token=token,
            refresh_token=refresh_token if isinstance(refresh_token, str) else None,
            user_id=user.id,
            name=user.name,
            permissions=sorted(held),
        )

    def _subject(self, token: str, nonce: str | None) -> str:
        claims = verified_claims(token, self.platform_id, self.oidc)
        holder = claims.get("azp", self.client_id)
        if self.client_id not in claims["aud"] or holder != self.client_id:
            raise Refusal("the ID token was issued to another client.")
        if nonce is not None and claims.get("nonce") != nonce:
            raise Refusal("the ID token belongs to another attempt to sign in.")
        return str(claims["sub"])


@lru_cache(maxsize=256)
def _discover(issuer: str, _period: float) -> Endpoints:
    status, document = _ask(f"{issuer.rstrip('/')}/.well-known/openid-configuration")
    if status != 200:
        raise _failed(f"answered {status} when asked for its OpenID configuration")
    if document.get("issuer") != issuer:
        raise _failed("names another issuer than `settings.oidc.issuer` does, to the letter")
    try:
        urls = (str(document.get(f"{name}_endpoint")) for name in Endpoints._fields)
        return Endpoints(*map(check_url, urls))
    except ValueError as problem:
        raise _failed(f"lists an authorization or token endpoint whose URL {problem}") from None


def _ask(url: str, form: dict[str, str] | None = None) -> tuple[int, Json]:
    headers = {"accept": "application/json"}
    if form:
        headers["content-type"] = "application/x-www-form-urlencoded"
    try:
        reply = fetch(
            "POST" if form else "GET",
            url,
            deadline=time.monotonic() + _FETCH_SECONDS,
            headers=headers,
            body=urlencode(form or {}).encode(),
            max_bytes=_LARGEST_BYTES,
        )
        is_json = reply.ok or "json" in reply.headers.get("content-type", "")
        document = reply.json() if is_json else None
    except OutboundError as error:
        raise _failed(str(error)) from None
    return reply.status, document if isinstance(document, dict) else {}


def _without_token(status: int, granted: Json) -> ApiError:
    """Only the standard code is passed on: the rest of the reply is not the caller's to read."""
    code = str(granted.get("error", ""))
    if status >= 500 or status == 429:
        return _failed(f"answered {status}")
    if code in ("invalid_client", "unauthorized_client"):
        return _refused("the identity provider must know the console as a client with no secret.")
    said = f" (`{code}`)" if _ERROR_CODE.fullmatch(code) else ""
    return _refused(f"the identity provider gave no ID token{said}. Start again.")


def _refused(reason: str) -> ApiError:
    return ApiError(401, "invalid_api_key", f"You could not be signed in: {reason}")


def _failed(what: str) -> ApiError:
    return ApiError(502, "provider_error", f"The identity provider {what}.")
