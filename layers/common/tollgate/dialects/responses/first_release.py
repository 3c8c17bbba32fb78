"""The first release stored only a response's items. The rest is worked out when it is read."""

from datetime import UTC, datetime, timedelta
from itertools import islice

from tollgate.base.ids import first_id_at
from tollgate.base.types import Json
from tollgate.dialects.responses.stored import KEPT_FOR, StoredTurn
from tollgate.identity.access.context import AuthContext
from tollgate.infra.storage.journal import SEARCH_LIMIT
from tollgate.metering.calls.rows import end_user_listing
from tollgate.metering.format_1.log import usage_journal

_LONGEST_REQUEST = timedelta(minutes=15)


def settings_of(auth: AuthContext, turn: StoredTurn) -> Json:
    stored_at = datetime.fromtimestamp(turn.until, UTC) - KEPT_FOR
    is_cut = any(item.get("status") == "incomplete" for item in turn.content["output"])
    return {
        "id": turn.id,
        "object": "response",
        "created_at": int(stored_at.timestamp()),
        "status": "incomplete" if is_cut else "completed",
        "model": _logged_model(auth, turn.id, stored_at),
        "store": True,
        "parallel_tool_calls": True,
        "tool_choice": "auto",
        "tools": [],
        "usage": None,
    }


def _logged_model(auth: AuthContext, response_id: str, stored_at: datetime) -> str:
    """The call was logged just before its response was stored. Empty if no row names it."""
    rows = usage_journal(auth.store).walk(
        end_user_listing(auth.end_user_id) if auth.end_user_id else None,
        first_id_at(stored_at - _LONGEST_REQUEST),
        first_id_at(stored_at + timedelta(seconds=1)),  # It is rounded down to the second.
    )
    searched = islice(rows, SEARCH_LIMIT)
    return next((r.model for r in searched if r.metadata.get("response_id") == response_id), "")
