"""Who a JWT from a platform's own identity provider stands for."""

import time

import jwt

from tollgate.base.ids import as_uuid
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.identity.access.principals import users
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.auth.signing_keys import signing_keys
from tollgate.identity.tenants.end_users import CachedByExternalId
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.identity.tenants.settings import Oidc
from tollgate.infra.cache.entries import load_all
from tollgate.infra.storage.store import Store

# Asymmetric only: with HMAC, anyone who can read the published key could sign.
_ALGORITHMS = (
    *(f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)),
    "EdDSA",
)
# An issuer whose clock runs a little fast must not have its fresh tokens refused.
_CLOCK_SKEW_SECONDS = 60
_REASONS = {
    jwt.ExpiredSignatureError: "the token has expired.",
    jwt.ImmatureSignatureError: "the token is not valid yet.",
    jwt.InvalidIssuerError: "the token is not from the issuer in settings.oidc.",
    jwt.InvalidAudienceError: "the token is not for the audience in settings.oidc.",
    jwt.exceptions.InvalidSubjectError: "the claim sub must be a string.",
    jwt.MissingRequiredClaimError: "the token needs the claims iss, aud, sub and exp.",
}


def identify_token(token: str, named_platform: str, *, is_management: bool) -> AuthContext:
    platform_id = as_uuid(named_platform)
    if platform_id is None:
        raise Refusal("send the id of the platform with a JWT, in the header Tollgate-Platform.")
    store = Store(platform_id)
    platform = cached_platform(store).value
    if platform is None or platform.settings.oidc is None:
        raise Refusal("that platform takes no JWTs. It must set settings.oidc first.")
    claims = verified_claims(token, platform_id, platform.settings.oidc)
    user = users(store).cached_by("external_id", claims["sub"])
    if platform.settings.oidc.audience not in claims["aud"]:
        # It was issued to the console, which end users do not sign in to.
        if user.value is None:
            raise Refusal("a token for the client_id in settings.oidc must be that of a user.")
        return AuthContext("platform", platform_id, user_id=user.value.id)
    end_user = CachedByExternalId(store, claims["sub"])
    load_all(user, *end_user.entries)
    # Someone who is both manages as the user, and calls models within the end user's budget.
    if user.value and (is_management or end_user.value is None):
        return AuthContext("platform", platform_id, user_id=user.value.id)
    if end_user.value:
        return AuthContext("end_user", platform_id, end_user_id=end_user.value.id)
    raise Refusal("no user or end user has the subject of the token as their external_id.")


def verified_claims(token: str, platform_id: str, oidc: Oidc) -> Json:
    """Of a token for the audience or for the console's client. `aud` is always a list."""
    try:
        header = jwt.get_unverified_header(token)
    except (jwt.PyJWTError, ValueError):
        raise Refusal("it is neither a Tollgate key nor a JWT.") from None
    algorithm = header.get("alg")
    if algorithm not in _ALGORITHMS:
        raise Refusal("the token must be signed with an asymmetric algorithm, such as RS256.")
    for published in signing_keys(platform_id, oidc.jwks_url, header.get("kid")):
        if published.get("alg", algorithm) == algorithm and (
            claims := _claims_if_signed_by(published, algorithm, token, oidc)
        ):
            # The leeway is for tokens that are not valid yet. It must not prolong any.
            if int(claims["exp"]) <= time.time():
                raise Refusal(_REASONS[jwt.ExpiredSignatureError])
            return claims | {
                "sub": str(claims["sub"]).encode(errors="replace").decode(),
                "aud": [claims["aud"]] if isinstance(claims["aud"], str) else claims["aud"],
            }
    raise Refusal("none of the keys at the jwks_url in settings.oidc verifies the token.")


def _claims_if_signed_by(published: Json, algorithm: str, token: str, oidc: Oidc) -> Json | None:
    try:
        return jwt.decode(
            token,
            jwt.PyJWK(published, algorithm),
            algorithms=[algorithm],
            audience=[oidc.audience, oidc.client_id or oidc.audience],
            issuer=oidc.issuer,
            leeway=_CLOCK_SKEW_SECONDS,
            options={"require": ["exp", "sub"], "verify_iat": False, "verify_jti": False},
        )
    except jwt.InvalidSignatureError:
        return None
    except jwt.InvalidTokenError as error:
        raise Refusal(_REASONS.get(type(error), "the token has a malformed claim.")) from None
    except (jwt.PyJWTError, ValueError, TypeError):
        # The published key is malformed, or for another algorithm.
        return None
