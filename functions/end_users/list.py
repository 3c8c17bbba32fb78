from pydantic import Field

from tollgate.base.money import to_usd
from tollgate.identity.tenants.end_user_lists import PERMISSION, find_end_users
from tollgate.identity.tenants.end_user_schemas import EndUserQuery
from tollgate.identity.tenants.end_users import EndUser, EndUserView
from tollgate.identity.tenants.plans import cached_plans
from tollgate.infra.api_io.models import Page
from tollgate.metering.billing.plan_budgets import spend_of
from tollgate.routes import PLATFORM, Request, platform, route


class ListedEndUser(EndUserView):
    used_usd: float | None = Field(
        description="What their budget has counted in this period, in price. Null without a "
        "budget, or if the caller lacks `budget.read` for them."
    )
    max_usd: float | None = Field(description="Their own cap, or their plan's. Null likewise.")


class EndUserPage(Page[ListedEndUser]):
    total_is_exact: bool = Field(description="False if a search has more matches than it counted.")


@route("GET", f"{PLATFORM}/end-users", platform(PERMISSION, narrowed=True))
def handler(request: Request, query: EndUserQuery) -> EndUserPage:
    """List or search end users, with what each has spent of their budget."""
    book, rights = cached_plans(request.store).value, request.auth.rights
    found = find_end_users(request.auth, query, book.id_of(query.plan), request.deadline)
    open_to_caller = [each for each in found.records if rights.allows("budget.read", each.id)]
    spend = spend_of(request.store, open_to_caller, book)

    def show(end_user: EndUser) -> ListedEndUser:
        amounts = spend[end_user.id][:2] if end_user.id in spend else (None, None)
        used, cap = (None if nano is None else to_usd(nano) for nano in amounts)
        return ListedEndUser.showing(end_user, book, used_usd=used, max_usd=cap)

    return EndUserPage(
        data=list(map(show, found.records)),
        total=found.total,
        total_is_exact=found.total_is_exact,
        page=query.page,
        limit=query.limit,
    )
