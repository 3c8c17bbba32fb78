"""Erasing a platform's hook key."""

from tollgate.assistants.hooks.key import remove_hook_key
from tollgate.infra.erasure.sweep import Sweep


def erase_platform(sweep: Sweep) -> None:
    remove_hook_key(sweep.store)
