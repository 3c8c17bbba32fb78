from tollgate.dialects.messages.answering import count
from tollgate.dialects.messages.errors import error_body
from tollgate.dialects.messages.schemas import CountRequest, TokenCount
from tollgate.inference import access
from tollgate.routes import Request, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "POST",
    "/v1/messages/count_tokens",
    access.MODELS,
    max_body_bytes=LARGEST_BODY_BYTES,
    error_body=error_body,
)
def handler(request: Request, body: CountRequest) -> TokenCount:
    """Count the input tokens of a Messages request. It is free, and rate-limited."""
    return TokenCount(input_tokens=count(request, body.model))
