from tollgate.dialects.messages.answering import answer
from tollgate.dialects.messages.errors import error_body
from tollgate.dialects.messages.schemas import AssistantMessage, MessageRequest
from tollgate.inference import access
from tollgate.routes import Request, Response, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "POST",
    "/v1/messages",
    access.MODELS_OR_AGENTS,
    max_body_bytes=LARGEST_BODY_BYTES,
    other_replies={200: "text/event-stream"},
    error_body=error_body,
)
def handler(request: Request, body: MessageRequest) -> AssistantMessage | Response:
    """Chat with any model or agent, in Anthropic's Messages format, streamed or not."""
    return answer(request, body.model, body.max_tokens)
