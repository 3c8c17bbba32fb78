"""Erasing agents, and the steps that they keep while a caller runs its own tools."""

from tollgate.assistants.agents.pauses import partition_of
from tollgate.assistants.agents.records import agents
from tollgate.infra.erasure.sweep import Sweep


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    sweep.partition(partition_of(end_user_id))


def erase_platform(sweep: Sweep) -> None:
    sweep.partition(partition_of(None))
    sweep.repository(agents(sweep.store))
