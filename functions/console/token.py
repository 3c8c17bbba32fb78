from typing import Annotated

from pydantic import Field, StringConstraints

from console.sign_in import SignInRequest
from tollgate.base.errors import Invalid
from tollgate.identity.auth.single_sign_on import IdentityProvider, Session
from tollgate.routes import NO_KEY, Request, route

_Text = Annotated[str, StringConstraints(min_length=1, max_length=16_000)]


class TokenRequest(SignInRequest):
    code: _Text | None = Field(None, description="What the provider sent back.", repr=False)
    code_verifier: _Text | None = Field(
        None, description="With `code`: the PKCE secret whose hash went with it.", repr=False
    )
    redirect_uri: _Text | None = Field(None, description="With `code`: where it was sent.")
    nonce: _Text | None = Field(None, description="With `code`: what the ID token must repeat.")
    refresh_token: _Text | None = Field(
        None, description="In place of those four, to renew a session.", repr=False
    )


@route("POST", "/console/token", NO_KEY)
def handler(request: Request, body: TokenRequest) -> Session:
    """Exchange an identity provider's code, or a refresh token, for a console session."""
    provider = IdentityProvider.of(body.platform)
    if body.refresh_token:
        return provider.renew(body.refresh_token)
    if not (body.code and body.code_verifier and body.redirect_uri and body.nonce):
        raise Invalid(
            None, "Give `code`, `code_verifier`, `redirect_uri` and `nonce`, or `refresh_token`."
        )
    return provider.redeem(body.code, body.code_verifier, body.redirect_uri, body.nonce)
