"""Erasing overrides. The counts in the cache expire by themselves within a day."""

from tollgate.infra.erasure.sweep import Sweep
from tollgate.metering.limits.overrides import PARTITION, remove_override


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    remove_override(sweep.store, end_user_id)


def erase_platform(sweep: Sweep) -> None:
    sweep.partition(PARTITION)
