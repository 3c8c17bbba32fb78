"""Erasing the totals. A platform keeps those of a deleted end user, as it keeps their calls."""

from tollgate.infra.erasure.sweep import Sweep
from tollgate.metering.totals import allowance, backlog
from tollgate.metering.totals.pages import Pages
from tollgate.metering.totals.views import VIEWS


def erase_platform(sweep: Sweep) -> None:
    # The backlog goes first: without it, nothing more is folded.
    sweep.partition(backlog.PARTITION)
    sweep.partition(allowance.PARTITION)
    for view in VIEWS:
        sweep.partition(Pages(sweep.store, view).partition)
