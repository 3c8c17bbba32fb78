"""The start of an OAuth flow, and the state that ties its end to the end user who began it.

mcp_consents  <hash of the state>  `doc` and `ttl`; `used_by` once the browser has come back
"""

import base64
import hashlib
import secrets
import time
from urllib.parse import parse_qsl, urlencode

from pydantic import BaseModel, ConfigDict
from pydantic_core import Url

from tollgate.assistants.mcp_apps.apps import McpApp
from tollgate.base.errors import ApiError, Invalid
from tollgate.base.ids import as_uuid, new_id
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit
from tollgate.infra.vault import Sealed, seal

_PARTITION = "mcp_consents"
_MINUTES = 10


class Consent(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    id: str
    app_id: str
    generation: str
    end_user_id: str
    redirect_uri: str
    sealed_verifier: Sealed


class StaleState(ApiError):
    def __init__(self) -> None:
        super().__init__(
            400,
            "invalid_state",
            f"This sign-in is unknown, already used, or over {_MINUTES} minutes old. Start again.",
            param="state",
        )


def consent_url(store: Store, app: McpApp, end_user_id: str, redirect_uri: str) -> str:
    if app.oauth is None:
        raise Invalid("app", f"`{app.slug}` does not use OAuth, so there is nothing to connect.")
    # The callback carries no key, so the state has to say whose store to look in.
    state = f"{store.platform_id}.{secrets.token_urlsafe(32)}"
    verifier, consent_id = secrets.token_urlsafe(48), new_id()
    consent = Consent(
        id=consent_id,
        app_id=app.id,
        generation=app.generation,
        end_user_id=end_user_id,
        redirect_uri=redirect_uri,
        sealed_verifier=seal(store, consent_id, verifier),
    )
    item = {"doc": consent.model_dump_json(), "ttl": int(time.time()) + _MINUTES * 60}
    commit(store.put(_PARTITION, _digest(state), item))
    address, _, own_query = app.oauth.authorization_url.partition("#")[0].partition("?")
    parameters = {
        **dict(parse_qsl(own_query)),
        "response_type": "code",
        "client_id": app.oauth.client_id,
        "redirect_uri": redirect_uri,
        "state": state,
        "code_challenge": _digest(verifier),
        "code_challenge_method": "S256",
        "resource": app.server_url,
        **({"scope": " ".join(app.oauth.scopes)} if app.oauth.scopes else {}),
    }
    return f"{Url(address)}?{urlencode(parameters)}"


def redeem(state: str) -> tuple[Store, Consent]:
    """Succeeds once for each state."""
    platform_id = as_uuid(state.partition(".")[0])
    if platform_id is None:
        raise StaleState
    store = Store(platform_id)
    item = commit(
        store.update(
            _PARTITION,
            _digest(state),
            "SET #used_by = :me",
            condition="#ttl > :now AND (attribute_not_exists(#used_by) OR #used_by = :me)",
            values={"me": new_id(), "now": int(time.time())},
            otherwise=StaleState(),
        )
    )
    return store, Consent.model_validate_json(item["doc"])


def _digest(text: str) -> str:
    """SHA-256, written as PKCE wants it."""
    return base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).decode().rstrip("=")
