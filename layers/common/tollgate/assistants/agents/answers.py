"""A model's answer to a question, from the passages that a search finds."""

from collections.abc import Callable

from pydantic import Field

from tollgate.assistants.agents.chat import answer_from, callable_agent
from tollgate.assistants.retrieval.briefing import briefing
from tollgate.assistants.retrieval.queries import Query, run_query
from tollgate.assistants.retrieval.search import Passage
from tollgate.base.ids import names_an_agent
from tollgate.base.types import Json
from tollgate.inference import pipeline
from tollgate.inference.caller import Caller
from tollgate.inference.routing import Router
from tollgate.inference.schemas import ModelName
from tollgate.infra.api_io.models import View
from tollgate.routes import Request


class Question(Query):
    model: ModelName = Field(description="A chat model's slug, an agent's UUID, or `agent:<slug>`.")


class Answer(View):
    answer: str = Field(description="The model's text, or its refusal.")
    finish_reason: str | None = Field(description="`length` if the answer was cut short.")
    sources: list[Passage] = Field(description="The answer cites these by position, from [1].")
    usage: Json = Field(
        description="The chat model's tokens, in OpenAI's format. `cost` includes the search."
    )


def answer(request: Request, question: Question) -> Answer:
    caller = Caller.of(request)
    ask = _answerer(request, caller, question.model)
    sources = run_query(request, caller, question)
    completion = ask("\n".join(question.terms), briefing(sources))
    choice = completion["choices"][0]
    return Answer(
        answer=choice["message"].get("content") or choice["message"].get("refusal") or "",
        finish_reason=choice.get("finish_reason"),
        sources=sources,
        usage=completion["usage"],
    )


def _answerer(request: Request, caller: Caller, model: str) -> Callable[[str, str], Json]:
    """Refuses a model that the caller cannot use before a search has been paid for."""
    if request.auth.key_type == "public" or names_an_agent(model):
        agent = callable_agent(request, model)
        caller.require_model(agent.model)
        return lambda asked, sources: answer_from(caller, agent, asked, sources)
    request.auth.rights.require("models.use", model)
    caller.require_model(model)
    Router(request.store, model).offers("chat")

    def ask(asked: str, sources: str) -> Json:
        messages = [{"role": "system", "content": sources}, {"role": "user", "content": asked}]
        return pipeline.complete(caller, {"model": model, "messages": messages}, "chat.completion")

    return ask
