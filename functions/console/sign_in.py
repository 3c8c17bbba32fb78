from pydantic import Field

from tollgate.identity.auth.single_sign_on import IdentityProvider
from tollgate.infra.api_io.models import Input, Name, View
from tollgate.routes import NO_KEY, Request, route


class SignInRequest(Input):
    platform: Name = Field(description="The slug or id of the platform to sign in to.")


class SignInPlace(View):
    platform_id: str = Field(description="To send with the token, as `Tollgate-Platform`.")
    issuer: str = Field(description="What `iss` must be, if the provider sends it with the code.")
    client_id: str = Field(description="The public client that the console signs in as.")
    authorization_endpoint: str = Field(description="Where to send the browser for a code.")


@route("POST", "/console/sign-in", NO_KEY)
def handler(request: Request, body: SignInRequest) -> SignInPlace:
    """Find where a platform's users sign in to the console. It needs `settings.oidc.client_id`."""
    provider = IdentityProvider.of(body.platform)
    return SignInPlace(
        platform_id=provider.platform_id,
        issuer=provider.oidc.issuer,
        client_id=provider.client_id,
        authorization_endpoint=provider.endpoints.authorization,
    )
