"""Erasing a deleted platform's provider keys."""

from tollgate.catalog.provider_keys.records import DEFAULTS, provider_keys
from tollgate.infra.erasure.sweep import Sweep


def erase_platform(sweep: Sweep) -> None:
    sweep.partition(DEFAULTS)
    sweep.repository(provider_keys(sweep.store))
