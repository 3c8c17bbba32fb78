"""Usage by day, model, end user, key or tag, whichever format its calls were stored in."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from tollgate.infra.storage.store import Store
from tollgate.metering.format_1.sums import format_1_answer
from tollgate.metering.totals.allowance import LEFT_OUT
from tollgate.metering.totals.questions import Question, answer
from tollgate.metering.totals.snapshot import Snapshot, from_snapshot
from tollgate.metering.totals.sums import Sums, add_into, by_name, negated, total_of
from tollgate.metering.totals.views import Column

TAG_PREFIX = "tag:"
COLUMNS: dict[str, Column] = {
    "day": "day",
    "model": "model",
    "end_user": "end_user_id",
    "api_key": "api_key_id",
}
# One of COLUMNS, or TAG_PREFIX and a tag's name.
GroupBy = str


class Breakdown(NamedTuple):
    # Calls without an end user, a key or the tag are in the group "".
    groups: Sums
    is_complete: bool
    # Given only for a breakdown by a tag.
    tag_names: list[str] | None = None


def break_down(
    store: Store,
    start: datetime | None,
    end: datetime | None,
    group_by: GroupBy,
    end_user_id: str | None = None,
) -> Breakdown:
    where: dict[Column, str] = {"end_user_id": end_user_id} if end_user_id else {}
    question = Question(COLUMNS.get(group_by, "day"), where, start, end)

    def read(totals: Snapshot) -> Breakdown:
        groups = sums_for(totals, question)
        if group_by in COLUMNS:
            return Breakdown(groups, totals.is_complete)
        return _by_tag(totals, question, group_by.removeprefix(TAG_PREFIX), groups)

    return from_snapshot(store, read)


def sums_for(totals: Snapshot, question: Question) -> Sums:
    return add_into(answer(totals, question), format_1_answer(totals, question).items())


def sum_usage(
    store: Store, start: datetime | None, end: datetime | None, group_by: GroupBy
) -> dict[str, Counter[str]]:
    """For programs of the first release: the groups of `break_down`, with counts by name."""
    groups = break_down(store, start, end, group_by).groups
    return {key: by_name(counts) for key, counts in groups.items()}


def _by_tag(totals: Snapshot, question: Question, name: str, every_call: Sums) -> Breakdown:
    names = set(answer(totals, replace(question, by="tag")))
    groups = answer(totals, replace(question, by="value", where={**question.where, "tag": name}))
    without = [("", total_of(every_call.values())), *negated([("", total_of(groups.values()))])]
    is_complete = totals.is_complete and LEFT_OUT[0] not in names
    return Breakdown(add_into(groups, without), is_complete, sorted(names - {LEFT_OUT[0]}))
