from typing import Literal

from pydantic import Field

from tollgate.infra.api_io.models import View
from tollgate.routes import NO_KEY, Request, route


class Health(View):
    status: Literal["ok"] = Field("ok", description="Always `ok`: a failure is an error reply.")


@route("GET", "/health", NO_KEY)
def handler(request: Request) -> Health:
    """Tell that the API and its functions run. It touches no data; `GET /v1/me` does."""
    return Health()
