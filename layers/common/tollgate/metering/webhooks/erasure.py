"""Erasing a platform's webhooks."""

from tollgate.infra.erasure.sweep import Sweep
from tollgate.metering.webhooks.endpoints import webhooks


def erase_platform(sweep: Sweep) -> None:
    sweep.repository(webhooks(sweep.store))
