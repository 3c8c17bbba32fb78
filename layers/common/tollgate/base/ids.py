"""Record ids: version 7 UUIDs, so that sorting by id is sorting by age."""

import secrets
import time
import uuid
from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, WithJsonSchema

AGENT_PREFIX = "agent:"


def new_id() -> str:
    millis, nanos = divmod(time.time_ns(), 1_000_000)
    # The fraction of the millisecond keeps ids in order even when they are made back to back.
    fraction = nanos * 4096 // 1_000_000
    bits = millis << 80 | 0x7 << 76 | fraction << 64 | 0b10 << 62 | secrets.randbits(62)
    return _spelled(bits)


def first_id_at(moment: datetime) -> str:
    """A bound that sorts after every id made before `moment`, and before all the others."""
    millis = round(moment.timestamp() * 1000)
    return _spelled(min(max(millis, 0), 2**48 - 1) << 80)


def made_at(record_id: str) -> datetime:
    return datetime.fromtimestamp((uuid.UUID(record_id).int >> 80) / 1000, UTC)


def as_uuid(text: str) -> str | None:
    """The canonical spelling of a UUID, or None if the text is not one."""
    try:
        return str(uuid.UUID(text.strip()))
    except ValueError:
        return None


def names_an_agent(model: str) -> bool:
    return model.startswith(AGENT_PREFIX) or full_uuid(model) is not None


def full_uuid(model: str) -> str | None:
    """Only the form with hyphens: a model's slug may well be 32 hex digits."""
    return as_uuid(model) if len(model.strip()) == 36 else None


def _spelled(bits: int) -> str:
    digits = f"{bits:032x}"
    return f"{digits[:8]}-{digits[8:12]}-{digits[12:16]}-{digits[16:20]}-{digits[20:]}"


def _require_uuid(text: str) -> str:
    canonical = as_uuid(text)
    if canonical is None:
        raise ValueError("must be a UUID")
    return canonical


Uuid = Annotated[
    str, AfterValidator(_require_uuid), WithJsonSchema({"type": "string", "format": "uuid"})
]
