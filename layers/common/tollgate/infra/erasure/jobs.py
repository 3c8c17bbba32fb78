"""The message that asks for an erasure."""

from pydantic import BaseModel

from tollgate.infra.storage import outbox
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import Write

TOPIC = "erasure"

# A call in flight can run for 15 more minutes, and its hold be resolved after that. Passes are
# 15 minutes apart, the longest that SQS delays a message, so it takes three to outlast it.
_PASSES = 3


class Job(BaseModel):
    """For an end user or a part of the platform; with neither, for the whole platform."""

    platform_id: str
    end_user_id: str | None = None
    # A kind of thing, such as "collection", and then the ids that name one.
    part: tuple[str, ...] = ()
    passes_left: int = _PASSES


def erase_later(store: Store, end_user_id: str | None = None) -> Write:
    """Commit this with the removal of an end user or, if none is named, of the platform."""
    job = Job(platform_id=store.platform_id, end_user_id=end_user_id)
    return outbox.post(TOPIC, job.model_dump())


def erase_part_later(store: Store, kind: str, *ids: str, passes: int = _PASSES) -> Write:
    """Commit this with the removal of a record whose contents are too many to go with it."""
    job = Job(platform_id=store.platform_id, part=(kind, *ids), passes_left=passes)
    return outbox.post(TOPIC, job.model_dump())
