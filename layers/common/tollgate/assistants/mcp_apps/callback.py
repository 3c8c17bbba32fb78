"""The end of an OAuth flow: the browser comes back with a code, or with a refusal."""

from urllib.parse import urlencode

from pydantic import ConfigDict, Field

from tollgate.assistants.mcp_apps.apps import McpApp, mcp_apps
from tollgate.assistants.mcp_apps.connections import ConnectionSlot
from tollgate.assistants.mcp_apps.consent import Consent, StaleState, redeem
from tollgate.assistants.mcp_apps.protocol import ServerFailure
from tollgate.assistants.mcp_apps.tokens import (
    TokenRefused,
    client_of,
    error_word,
    first_connection,
)
from tollgate.base.errors import ApiError, NotFound
from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.platforms import cached_platform
from tollgate.infra.api_io.models import Input
from tollgate.infra.api_io.response import Response
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate.infra.vault import unseal


class Callback(Input):
    # Authorization servers add parameters of their own.
    model_config = ConfigDict(extra="ignore")

    state: str = Field(
        max_length=200, description="From the consent link. It works once, for 10 minutes."
    )
    code: str | None = Field(
        None, max_length=8000, description="Exchanged for tokens, if the end user consented."
    )
    error: str | None = Field(
        None,
        max_length=2000,
        description="OAuth's code for why there is no `code`, such as `access_denied`.",
    )
    iss: str | None = Field(
        None, max_length=2000, description="Which authorization server answered, if it says."
    )


def finish_consent(callback: Callback) -> Response:
    store, consent = redeem(callback.state)
    app = _still_wanted(store, consent)
    error = _connect(ConnectionSlot(store, app, consent.end_user_id), consent, callback)
    if base_url := client_of(app).platform_base_url:
        outcome = {"status": "error", "error": error} if error else {"status": "connected"}
        query = urlencode({**outcome, "app": app.slug})
        return Response(302, {"location": f"{base_url}/mcp/oauth-callback?{query}"})
    if error:
        raise ApiError(400, "consent_failed", f"`{app.slug}` was not connected: {error}.")
    page = f"{app.name} is connected. You can close this page."
    return Response(200, {"content-type": "text/plain; charset=utf-8"}, page.encode())


def _still_wanted(store: Store, consent: Consent) -> McpApp:
    app = mcp_apps(store).find(consent.app_id)
    parties = (cached_platform(store).value, end_users(store).find(consent.end_user_id), app)
    is_active = all(party and party.is_active for party in parties)
    if app is None or not is_active or app.generation != consent.generation:
        raise StaleState
    return app


def _connect(slot: ConnectionSlot, consent: Consent, callback: Callback) -> str | None:
    """Store the connection, or give the OAuth error code that says why not."""
    store, issuer = slot.store, client_of(slot.app).issuer
    # A code from one authorization server must not be handed to another (RFC 9207).
    if issuer and callback.iss and callback.iss.rstrip("/") != issuer.rstrip("/"):
        return "wrong_issuer"
    if callback.error or not callback.code:
        return error_word(callback.error) or "invalid_request"
    grant = {
        "grant_type": "authorization_code",
        "code": callback.code,
        "redirect_uri": consent.redirect_uri,
        "code_verifier": unseal(store, consent.id, consent.sealed_verifier),
    }
    try:
        commit(
            slot.creation(first_connection(slot, grant)),
            end_users(store).still_exists(slot.end_user_id),
            mcp_apps(store).still_exists(slot.app.id),
        )
    except TokenRefused as refusal:
        return error_word(refusal.reason) or "server_error"
    except ServerFailure:
        return "temporarily_unavailable"
    except NotFound:
        raise StaleState from None
    return None
