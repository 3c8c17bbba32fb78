"""Who an API key stands for, and what they hold."""

from collections.abc import Sequence

from tollgate.identity.access.context import AuthContext
from tollgate.identity.auth.owners import Address, Owners
from tollgate.identity.auth.refusal import Refusal
from tollgate.identity.keys import format as key_format
from tollgate.identity.keys.records import ApiKey, cached_key, first_holder

# Whom each key's hash last stood for, and their groups and roles. It decides nothing: it only says
# what to fetch early, so that all of it takes one round trip, to the table too.
_last_seen: dict[str, tuple[AuthContext, Sequence[Address]]] = {}
_MOST_REMEMBERED = 10_000


def identify_key(raw_key: str) -> AuthContext:
    if not key_format.is_well_formed(raw_key):
        raise Refusal("it is mistyped or cut short. Copy it again.")
    key_hash = key_format.digest(raw_key)
    expected, likely = _last_seen.get(key_hash, (None, ()))
    entry, owners = cached_key(key_hash, lambda _: expected), None
    if expected is None and entry.is_missing:
        expected = first_holder(key_hash)
    if expected:
        owners = Owners(expected.store)
        owners.expect(expected, entry, likely=likely)
    caller = holder_of(entry.value)
    owners = owners or Owners(caller.store)
    auth = owners.with_permissions(caller)
    if len(_last_seen) >= _MOST_REMEMBERED:
        _last_seen.clear()
    _last_seen[key_hash] = caller, owners.consulted
    return auth


def holder_of(key: ApiKey | None) -> AuthContext:
    """Whom a key that still works stands for, without their permissions."""
    if key is None:
        raise Refusal("this gateway does not know it.")
    caller = AuthContext(
        key_type=key.type,
        platform_id=key.platform_id,
        key_id=key.id,
        end_user_id=key.end_user_id,
        user_id=key.user_id,
        group_id=key.group_id,
        scopes=key.scopes,
    )
    # Checked on every request, so a cached key still expires on time.
    if not key.is_active:
        raise Refusal("it has been revoked.", caller)
    if key.has_expired:
        raise Refusal("it has expired.", caller)
    return caller
