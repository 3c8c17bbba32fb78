from dataclasses import replace

from tollgate.identity.audit.trail import record_attempt
from tollgate.lifecycle.platforms import delete_platform
from tollgate.routes import PLATFORM, Request, platform, route


@route("DELETE", PLATFORM, platform("platforms.write", on="platformId"))
def handler(request: Request) -> None:
    """Delete the platform and all that it owns, for good."""
    delete_platform(request.store)
    # The platform's own trail goes with it, so this row is kept in the operator's.
    caller = replace(request.auth, platform_id=None)
    request.afterwards.append(lambda: record_attempt(request.event, caller, 204))
