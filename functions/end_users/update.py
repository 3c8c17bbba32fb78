from tollgate.identity.tenants.end_user_schemas import EndUserChanges
from tollgate.identity.tenants.end_users import EndUserView
from tollgate.identity.tenants.plans import cached_plans
from tollgate.lifecycle.end_users import update_end_user
from tollgate.routes import END_USER, Request, platform, route


@route("PATCH", END_USER, platform("end_users.write", on="endUserId"))
def handler(request: Request, body: EndUserChanges) -> EndUserView:
    """Change an end user, or move them to a plan. Deactivating them stops their keys at once."""
    book, changes = cached_plans(request.store).value, body.given()
    if "plan" in changes:
        changes["plan_id"] = book.id_of(changes.pop("plan"))
    end_user = update_end_user(request.auth, request.params["endUserId"], changes)
    return EndUserView.showing(end_user, book)
