"""Erasing MCP apps, and end users' tokens and sessions. Pending consents expire by themselves."""

from tollgate.assistants.mcp_apps.apps import mcp_apps
from tollgate.assistants.mcp_apps.connections import connections_of, sessions_of
from tollgate.infra.erasure.sweep import Sweep


def erase_platform(sweep: Sweep) -> None:
    sweep.repository(mcp_apps(sweep.store), lambda app: _erase_users_items(sweep, app.id))


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    sweep.store.delete_many(
        (partition_of(app.id), end_user_id)
        for app in mcp_apps(sweep.store).walk()
        for partition_of in (connections_of, sessions_of)
    )


def erase_app(sweep: Sweep, app_id: str) -> None:
    if mcp_apps(sweep.store).find(app_id) is None:
        _erase_users_items(sweep, app_id)


def _erase_users_items(sweep: Sweep, app_id: str) -> None:
    sweep.partition(connections_of(app_id))
    sweep.partition(sessions_of(app_id))
