"""Running an erasure: every domain in turn, for as many invocations and passes as it takes."""

from collections.abc import Callable, Mapping, Sequence

from tollgate.assistants.agents import erasure as agents
from tollgate.assistants.hooks import erasure as hooks
from tollgate.assistants.mcp_apps import erasure as mcp_apps
from tollgate.assistants.retrieval import erasure as retrieval
from tollgate.base.errors import Unavailable
from tollgate.base.telemetry import logger
from tollgate.catalog.provider_keys import erasure as provider_keys
from tollgate.dialects.responses import erasure as responses
from tollgate.identity.tenants.end_users import EndUser, end_users
from tollgate.identity.tenants.platforms import all_platforms
from tollgate.infra.erasure.jobs import Job
from tollgate.infra.erasure.sweep import OutOfTime, Sweep
from tollgate.infra.queues import LONGEST_DELAY_SECONDS, Queue
from tollgate.infra.storage.store import Store
from tollgate.lifecycle import identity_erasure as identity
from tollgate.metering.billing import erasure as billing
from tollgate.metering.limits import erasure as limits
from tollgate.metering.webhooks import erasure as webhooks

_REST_SECONDS = 30

_FOR_END_USER: Sequence[Callable[[Sweep, str], None]] = (
    identity.erase_end_user,
    mcp_apps.erase_end_user,
    agents.erase_end_user,
    responses.erase_end_user,
    limits.erase_end_user,
    billing.erase_end_user,
)
# Secrets go first. A platform's end users go after these, and its long journals last.
_FOR_SECRETS: Sequence[Callable[[Sweep], None]] = (
    provider_keys.erase_platform,
    hooks.erase_platform,
    webhooks.erase_platform,
    mcp_apps.erase_platform,
)
_FOR_PLATFORM: Sequence[Callable[[Sweep], None]] = (
    agents.erase_platform,
    responses.erase_platform,
    retrieval.erase_platform,
    limits.erase_platform,
    identity.erase_platform,
    billing.erase_platform,
)
# Each of these checks for itself that its thing has been deleted.
_FOR_PART: Mapping[str, Callable[..., None]] = {
    "collection": retrieval.erase_collection,
    "version": retrieval.erase_version,
    "mcp_app": mcp_apps.erase_app,
}


def work_on(job: Job, queue: Queue, stop_at: float) -> None:
    """Erase until done or until `stop_at`, and queue what is left to do."""
    store = Store(job.platform_id)
    if not job.part and _still_exists(store, job):
        # No route posts such a job, and a stray message must not cost a tenant their data.
        logger.error("Not erasing what has not been deleted", **job.model_dump())
        return
    sweep = Sweep(store, "#".join(job.part) or job.end_user_id or job.platform_id, stop_at)
    try:
        _make_pass(sweep, job)
    except OutOfTime:
        queue.send([job])
        return
    except Unavailable:
        if not sweep.has_progressed:
            raise
        # A large erasure is often throttled. As a new message, it does not run out of attempts.
        queue.send([job], _REST_SECONDS)
        return
    if job.passes_left > 1:
        again = job.model_copy(update={"passes_left": job.passes_left - 1})
        queue.send([again], LONGEST_DELAY_SECONDS)
    else:
        logger.info("Erasure finished", **job.model_dump(exclude={"passes_left"}))


def _still_exists(store: Store, job: Job) -> bool:
    if job.end_user_id:
        return end_users(store).find(job.end_user_id) is not None
    return all_platforms().find(job.platform_id) is not None


def _make_pass(sweep: Sweep, job: Job) -> None:
    if job.part:
        kind, *ids = job.part
        _FOR_PART[kind](sweep, *ids)
    elif job.end_user_id:
        _erase_end_user(sweep, job.end_user_id)
    else:
        _erase_platform(sweep)
    if job.passes_left <= 1:
        if job.end_user_id:
            billing.forget_if_idle(sweep, job.end_user_id)
        sweep.revisit("end_user", lambda end_user_id: _erase_end_user(sweep, end_user_id))
        sweep.revisit("partition", sweep.partition)


def _erase_end_user(sweep: Sweep, end_user_id: str) -> None:
    for erase in _FOR_END_USER:
        erase(sweep, end_user_id)


def _erase_platform(sweep: Sweep) -> None:
    def erase_and_note(end_user: EndUser) -> None:
        _erase_end_user(sweep, end_user.id)
        sweep.note("end_user", [end_user.id])

    for erase in _FOR_SECRETS:
        erase(sweep)
    sweep.repository(end_users(sweep.store), erase_and_note)
    for erase in _FOR_PLATFORM:
        erase(sweep)
