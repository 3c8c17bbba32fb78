from tollgate.base.startup import importing
from tollgate.base.types import Json

with importing():
    from tollgate.identity.auth.authorizer import authorize


def handler(event: Json, context: object) -> Json:
    return authorize(event)
