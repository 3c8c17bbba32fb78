from pydantic import Field

from tollgate.infra.api_io.models import View
from tollgate.infra.cache import probe
from tollgate.routes import ADMIN, Request, route


class CacheCheck(View):
    ok: bool = Field(description="Whether the cache did all that the gateway relies on it for.")
    message: str = Field(description="What it failed to do, if anything.")


@route("GET", "/v1/admin/cache-check", ADMIN)
def handler(request: Request) -> CacheCheck:
    """Check the cache. It is sent pipelines of commands and scripts that span its hash slots."""
    fault = probe.fault()
    return CacheCheck(ok=fault is None, message=fault or "The cache works.")
