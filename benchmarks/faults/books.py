"""After the load: do the books agree with each other, and with what the callers got?"""

import traceback
from collections import Counter
from collections.abc import Iterator

from benchmarks.faults.platforms import CALL_COST, OPENING_USD, Platform
from tests.metering.billing.books import assert_books_balance, budget_of, logs_of, nano, wallet_of
from tollgate.infra.storage.store import Store
from tollgate_cli.verify import verify_platform


def discrepancies(platform: Platform) -> Iterator[str]:
    tenant = platform.tenant
    yield from (f"`tollgate verify`: {finding}" for finding in verify_platform(Store(tenant.id)))
    # The resolver has not heard of a platform whose first call of the day died in mid-hold. Reading
    # the balances ends that call, which would otherwise add a row in the middle of the comparison.
    wallet_of(tenant)
    budgets = [budget_of(tenant, user) for user in platform.users]
    try:
        spent = assert_books_balance(tenant, *platform.users)
    except AssertionError as error:
        yield f"The books do not balance: {traceback.extract_tb(error.__traceback__)[-1].line}"
        return
    if nano(wallet_of(tenant)["balance"]) != nano(OPENING_USD + len(platform.top_ups)) - spent:
        yield "The wallet is not its top-ups, each counted once, less its charges."
    for budget in budgets:
        if budget["used_usd"] > budget["max_usd"]:
            yield f"A budget of ${budget['max_usd']} has spent ${budget['used_usd']}."

    charged: Counter[str] = Counter()
    for row in logs_of(tenant):
        charged[row["request_id"]] += nano(row["estimated_cost_usd"])
    wrong = {
        "answered calls were not charged exactly once": [
            call for call in platform.answered if charged[call] != CALL_COST
        ],
        "refused calls were charged": [call for call in platform.refused if charged[call]],
        "calls whose client left were free": [
            call for call in platform.dropped if not charged[call]
        ],
    }
    yield from (f"{len(calls)} {problem}." for problem, calls in wrong.items() if calls)
