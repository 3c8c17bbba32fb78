"""Whether the caller of a long run could still start it."""

from dataclasses import replace

from tollgate.base.errors import Forbidden, InvalidApiKey
from tollgate.identity.access.context import AuthContext
from tollgate.identity.auth.api_keys import holder_of
from tollgate.identity.auth.owners import Owners
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.keys.records import api_keys


def require_standing(auth: AuthContext) -> None:
    """Raise a 401 if the key, its owner or the platform has gone, and a 403 if a right has.

    It takes one cache round trip, and up to two more for the roles of a user or group.
    """
    try:
        current = _as_it_is_now(auth)
    except Refusal as refusal:
        raise InvalidApiKey(refusal.reason) from None
    if lost := current.rights.first_lacking(auth.rights):
        lack = current.rights.refusal(lost)
        raise Forbidden(lack.code, f"The rights changed during this run. {lack.message}")


def _as_it_is_now(auth: AuthContext) -> AuthContext:
    owners = Owners(auth.store)
    if auth.key_id:
        key = api_keys(auth.store).cached(auth.key_id)
        owners.expect(auth, key)
        holder = holder_of(key.value)
    else:
        holder = replace(auth, end_user_id=None) if auth.user_id else auth
    if auth.end_user_id and not holder.end_user_id:
        # A platform key that calls for an end user needs both to stand.
        owners.with_permissions(replace(auth, user_id=None, group_id=None))
    return owners.with_permissions(holder)
