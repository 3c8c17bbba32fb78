"""Erasing keys, plans, principals and the audit trail."""

from typing import get_args

from tollgate.identity.access.context import KeyType
from tollgate.identity.access.principals import groups, roles, users
from tollgate.identity.audit.trail import audit_trail
from tollgate.identity.keys.lifecycle import remove_key, shared_removals
from tollgate.identity.keys.records import api_keys
from tollgate.identity.tenants.end_users import end_users
from tollgate.identity.tenants.plans import plans
from tollgate.infra.erasure.sweep import Sweep
from tollgate.infra.storage.search_keys import search_partition
from tollgate.infra.storage.writes import commit


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    keys = api_keys(sweep.store)
    for key in keys.walk(end_user_id):
        sweep.checkpoint()
        remove_key(sweep.store, key.id)
    sweep.partition(keys.listing(end_user_id))


def erase_platform(sweep: Sweep) -> None:
    store = sweep.store
    sweep.repository(
        api_keys(store), lambda key: commit(*shared_removals(store, key)), get_args(KeyType)
    )
    members = end_users(store)
    sweep.partition(search_partition(members.listing(None)))
    sweep.repository(plans(store), lambda plan: _erase_listing(sweep, members.listing(plan.id)))
    sweep.repository(users(store))
    sweep.repository(groups(store))
    sweep.repository(roles(store))
    sweep.journal(audit_trail(store))


def _erase_listing(sweep: Sweep, partition: str) -> None:
    sweep.partition(search_partition(partition))
    sweep.partition(partition)
