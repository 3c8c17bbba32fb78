"""What a call and a page read from the table, for few end users and for many."""

from typing import Any

from benchmarks.calls import Question
from benchmarks.cost.counting import items_read, read_units
from benchmarks.history import add_end_users, add_year_of_totals
from benchmarks.report import Target, table
from benchmarks.stage import Stage, staged
from tests.inference.round_trips import reads_in_a_row
from tests.support.callers import created
from tollgate.infra.storage import repository

END_USERS = (500, 5_000)
PAGE = 100
# What "about as many" allows.
_MOST_GROWTH = 1.2
# "About a page": for each row shown, at most its totals and its end user's name.
_MOST_ITEMS = 2 * PAGE

_PAGES = {
    "End users": "end-users?",
    "A search that finds many": "end-users?q=customer&",
    "A search that finds one": "end-users?q=customer 00123&",
    "A statement": "statements/2025-06?",
}
# Dates that fit no month or quarter, so that many periods are added up.
_REPORTS = {
    f"Usage by {group}": f"usage?group_by={group}&from=2025-01-13&to=2025-12-20&"
    for group in ("day", "model", "end_user", "api_key")
}
_CALL = Question(10, stream=False)


def measure() -> list[Target]:
    with staged() as stage:
        return [*_calls(stage), *_pages(stage)]


def _calls(stage: Stage) -> list[Target]:
    stack, (tenant, [user]) = stage.stack, stage.metered_platform()
    terms = {"budget": {"max_usd": 100}, "rate_limits": {"rpm_limit": 1000}, "markup_percent": 20}
    plan = tenant.new_plan("pro", models=[_CALL.dialect.model], alert_percents=[80], **terms)
    member = tenant.new_end_user(plan=plan["slug"])

    def call(caller: Any) -> Any:
        return caller.http.post(_CALL.dialect.path, content=_CALL.body)

    def warm_reads(caller: Any) -> int:
        for _ in range(3):  # A member's first call makes their budget, and the second caches it.
            with stack.aws_calls() as calls:
                created(call(caller))
        return sum(each.is_read for each in calls)

    def cold_round_trips(caller: Any) -> int:
        stack.cache.flushall()
        return len(reads_in_a_row(stack, lambda: call(caller)))

    def target(name: str, caller: Any) -> Target:
        figure = cold_round_trips(caller)
        return Target(f"Empty cache: reads in a row before the hold, {name}", figure, 2)

    # A process remembers which records a key and a model's name led to, and reads those early.
    repository._last_holders.clear()
    first = target("a process's first call", user)
    added = warm_reads(member) - warm_reads(user)
    return [
        Target("Reads that a plan adds to a warm call", added, 0),
        target("own budget", user),
        target("plan", member),
        target("platform key", tenant),
        target("a key that is new to the process", tenant.new_end_user()),
        first,
    ]


def _pages(stage: Stage) -> list[Target]:
    few, many = (_read_pages(stage, count) for count in END_USERS)
    rows = [
        [name, *(f"{a:,}, {b:,}" for a, b in zip(few[name], many[name], strict=True))]
        for name in few
    ]
    title = "A page of {} at {:,} and at {:,} end users, with a year of history"
    table(title.format(PAGE, *END_USERS), ("", "Items read", "Read units"), rows)
    return [
        *(
            Target(f"{name}: items read, many ÷ few", many[name][0] / few[name][0], _MOST_GROWTH)
            for name in _PAGES
        ),
        *(Target(f"{name}: items read for many", many[name][0], _MOST_ITEMS) for name in _REPORTS),
    ]


def _read_pages(stage: Stage, end_users: int) -> dict[str, tuple[int, int]]:
    stack, (tenant, _) = stage.stack, stage.metered_platform(0)
    add_year_of_totals(stack, tenant, add_end_users(tenant, end_users))

    def read(query: str) -> tuple[int, int]:
        for _ in range(2):  # The first caches the key.
            with stack.aws_calls() as calls:
                page = created(tenant.http.get(f"{tenant.path}/{query}limit={PAGE}"))
        assert page["data"], query
        return items_read(calls), read_units(calls)

    return {name: read(query) for name, query in (_PAGES | _REPORTS).items()}
