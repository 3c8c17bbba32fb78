"""Erasing stored conversations."""

from tollgate.dialects.responses.history import partition_of
from tollgate.infra.erasure.sweep import Sweep


def erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    sweep.partition(partition_of(end_user_id))


def erase_platform(sweep: Sweep) -> None:
    sweep.partition(partition_of(None))
