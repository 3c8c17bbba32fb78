"""A public key reaches only the origins, agents and collections that it lists."""

from collections.abc import Iterable

from tollgate.base.errors import Forbidden, Invalid, InvalidApiKey
from tollgate.base.ids import full_uuid
from tollgate.identity.access.context import AuthContext
from tollgate.identity.keys.records import ApiKey, api_keys
from tollgate.routes import Request

_DEFAULT_PORTS = {"http": ":80", "https": ":443"}


def public_key(request: Request) -> ApiKey:
    """The record of the caller's public key, once the request's origin has been checked."""
    key = _record_of(request.auth)
    origin = request.headers.get("origin", "")
    if key.allowed_origins and _canonical(origin) not in map(_canonical, key.allowed_origins):
        sent = f"not from `{origin[:200]}`" if origin else "and this request has no Origin header"
        raise Forbidden(
            "permission_denied", f"This public key works only from its `allowed_origins`, {sent}."
        )
    return key


def require_agent(key: ApiKey, model: str) -> str:
    """The agent's id. An unlisted one is refused alike whether or not it exists."""
    agent_id = full_uuid(model)
    if agent_id is None:
        raise Invalid(
            "model", "With a public key, `model` must be an agent's full UUID, not a slug or model."
        )
    if agent_id not in key.agent_ids:
        raise _unlisted("agents.use", agent_id, "agent_ids", "model")
    return agent_id


def require_collections(key: ApiKey, collection_ids: Iterable[str]) -> None:
    for collection_id in collection_ids:
        if collection_id not in key.collection_ids:
            raise _unlisted("collections.use", collection_id, "collection_ids", "collections")


def searchable_among(auth: AuthContext, collection_ids: list[str]) -> list[str]:
    """Those of an agent's collections that this caller's questions are looked up in.

    A visitor can make a model recite its sources, so a collection that is later added to an agent
    must not become public through a key that never named it.
    """
    if auth.key_type != "public" or not collection_ids:
        return collection_ids
    listed = _record_of(auth).collection_ids
    return [collection_id for collection_id in collection_ids if collection_id in listed]


def _record_of(auth: AuthContext) -> ApiKey:
    key = api_keys(auth.store).cached(auth.key_id or "").value
    if key is None:
        raise InvalidApiKey("it no longer exists.")
    return key


def _unlisted(permission: str, resource: str, field: str, param: str) -> Forbidden:
    return Forbidden(
        "scope_denied",
        f"This public key does not allow `{permission}` for `{resource[:100]}`. "
        f"Add it to the key's `{field}`.",
        param=param,
    )


def _canonical(origin: str) -> str:
    origin = origin.strip().lower().removesuffix("/")
    return origin.removesuffix(_DEFAULT_PORTS.get(origin.partition(":")[0], ""))
