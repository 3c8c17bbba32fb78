from collections.abc import Iterator

from tollgate.base.errors import Invalid
from tollgate.base.ids import names_an_agent
from tollgate.base.types import Json
from tollgate.inference import access, events, pipeline
from tollgate.inference.caller import Caller
from tollgate.inference.schemas import ChatCompletion, ChatRequest
from tollgate.routes import Request, Response, route
from tollgate.routes.route import LARGEST_BODY_BYTES


@route(
    "POST",
    "/v1/chat/completions",
    access.CHAT,
    max_body_bytes=LARGEST_BODY_BYTES,
    other_replies={200: "text/event-stream"},
)
def handler(request: Request, body: ChatRequest) -> ChatCompletion | Response:
    """Chat with a model or an agent, in OpenAI's format, streamed or not."""
    if request.auth.key_type == "public" or names_an_agent(body.model):
        # Imported late: hooks, retrieval and MCP would slow every cold start.
        from tollgate.assistants.agents.chat import answer

        return answer(request)
    request.auth.rights.require("models.use", body.model)
    if not body.messages:
        raise Invalid("messages", "`messages` is required, with at least one message.")
    caller, sent = Caller.of(request), request.json | {"model": body.model}
    if not body.stream:
        return Response.json(pipeline.complete(caller, sent, "chat.completion"))

    def batches() -> Iterator[list[Json]]:
        yield from pipeline.stream(caller, sent, "chat.completion")

    return events.chat_events(caller, batches(), events.usage_if_wanted(caller, sent))
