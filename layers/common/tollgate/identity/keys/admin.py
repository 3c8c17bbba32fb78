"""Admin keys: the operator's."""

from tollgate.identity.keys.lifecycle import key_creation
from tollgate.identity.keys.records import draft_key
from tollgate.identity.keys.schemas import IssuedKey, issued
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import commit


def issue_admin_key(name: str | None) -> IssuedKey:
    key, raw_key = draft_key(None, "admin", name=name)
    commit(*key_creation(Store.shared(), key))
    return issued(key, raw_key)
