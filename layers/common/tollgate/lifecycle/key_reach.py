"""The agents and collections that a public key lists."""

from typing import Any

from tollgate.assistants.agents.records import agents
from tollgate.assistants.retrieval.collections import collections
from tollgate.identity.keys.records import ApiKey
from tollgate.infra.storage.records import require_found
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store


def require_listed_things(store: Store, old: ApiKey | None, new: ApiKey) -> None:
    """Only additions are checked: a key still lists what has since been deleted."""
    lists: dict[str, Repository[Any]] = {
        "agent_ids": agents(store),
        "collection_ids": collections(store),
    }
    for field, repository in lists.items():
        added = set(getattr(new, field)) - set(getattr(old, field, ()))
        require_found(field, added, repository.get_many(sorted(added)))
