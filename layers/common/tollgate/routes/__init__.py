"""Declaring a route: all that a handler file needs."""

from tollgate.identity.access.rules import ADMIN, IDENTITY_ONLY, NO_KEY, Access, platform
from tollgate.infra.api_io.response import Response
from tollgate.routes.request import Request
from tollgate.routes.route import Route, route

PLATFORM = "/v1/platforms/{platformId}"
END_USER = PLATFORM + "/end-users/{endUserId}"

__all__ = [
    "ADMIN",
    "END_USER",
    "IDENTITY_ONLY",
    "NO_KEY",
    "PLATFORM",
    "Access",
    "Request",
    "Response",
    "Route",
    "platform",
    "route",
]
