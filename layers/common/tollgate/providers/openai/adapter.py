"""Requests pass through as they are, but for the few points on which vendors differ."""

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers import embeddings
from tollgate.providers.adapter import (
    Adapter,
    StreamReader,
    has_responses_api,
    responses_adapter_for,
)
from tollgate.providers.failures import raise_for_error
from tollgate.providers.fitting.chat import fit_chat
from tollgate.providers.fitting.hints import drop
from tollgate.providers.model import Reply, Usage, token_count
from tollgate.providers.openai.marks import fit_marks
from tollgate.providers.openai.messages import fit_message
from tollgate.providers.openai.quirks import fit_quirks
from tollgate.providers.openai.replies import ChunkReader, read_completion, whole_usage
from tollgate.providers.parameters import OUTPUT_LIMITS, optional, output_limit, refuse_respelled
from tollgate.providers.transport import Request

# Names under which llama.cpp and others would let a caller outrun the limit that was paid for.
_OVERRIDING_LIMITS = ("n_predict", "max_new_tokens", "max_output_tokens")
# What a call is authorized and held for.
_GOVERNED = {
    *OUTPUT_LIMITS,
    *("model", "models", "messages", "input", "tools", "n", "service_tier"),
    *("stream", "stream_options"),
}


class OpenAiAdapter(Adapter):
    _least_searches = 0

    def chat_request(self, body: Json, *, stream: bool) -> Request:
        refuse_respelled(body, _GOVERNED)
        profile, adjustments = self.profile, self.adjustments
        # Behind another host name, only the maker in a model's id hints at OpenRouter.
        if body.get("models") and (profile.vendor == "openrouter" or "/" in self.target.model):
            problem = "'models' would reach models outside this key's scopes and prices."
            raise Invalid("models", f"{problem} Leave it out.")
        sent = self._without_reasoning(body) if profile.takes_only_as_response(body) else dict(body)
        fit_marks(sent, profile, adjustments)
        sent = fit_chat(self, sent, profile.fields) | {"model": self.target.model}
        if isinstance(messages := sent.get("messages"), list):
            sent["messages"] = [fit_message(message, profile) for message in messages]
        self._set_limit(sent)
        options = optional(sent, "stream_options", dict) if stream else None
        sent.pop("stream_options", None)
        if stream or "stream" in body:
            sent["stream"] = stream
        if stream:
            sent["stream_options"] = (options or {}) | {"include_usage": True}
        fit_quirks(sent, profile, adjustments)
        # OpenAI's search models search once a call, and do not report it.
        is_search_model = profile.vendor == "openai" and "search-" in profile.model
        self._least_searches = int(is_search_model or sent.get("web_search_options") is not None)
        return self.request("/chat/completions", sent)

    def chat_reply(self, reply: Json) -> Reply:
        return read_completion(reply, self.target.model, self._least_searches)

    def usage_in(self, reply: Json) -> Usage | None:
        return whole_usage(reply, self._least_searches)

    def stream_reader(self) -> StreamReader:
        return ChunkReader(self.target.model, self._least_searches)

    def count_request(self, body: Json) -> Request | None:
        if not (has_responses_api(self.target) and self.profile.vendor == "openai"):
            return None
        return responses_adapter_for(self.target).count_request(body)

    def counted(self, reply: Json) -> int:
        return int(reply["input_tokens"])

    def embedded_tokens(self, request: Request, reply: Json) -> int:
        return _input_tokens(reply)

    def embedding_requests(self, body: Json) -> list[Request]:
        refuse_respelled(body, _GOVERNED)
        embeddings.wants_base64(body)
        sent = body | {"model": self.target.model}
        if self.profile.vendor in ("mistral", "gemini_compatible"):
            embeddings.require_texts(body)
        if self.profile.vendor == "mistral":
            drop(sent, "user", self.adjustments)
            if "dimensions" in sent:
                sent["output_dimension"] = sent.pop("dimensions")
        return [self.request("/embeddings", sent)]

    def embedding_reply(self, body: Json, replies: list[Json]) -> Reply:
        (reply,) = replies
        raise_for_error(reply)
        items = sorted(reply["data"], key=lambda item: item.get("index", 0))
        vectors = [item["embedding"] for item in items]
        return embeddings.embedding_list(self.target, body, vectors, _input_tokens(reply))

    def key_check_request(self) -> Request:
        # OpenRouter lists its models to anyone.
        return self.request("/key" if self.profile.vendor == "openrouter" else "/models")

    def request(self, path: str, body: Json | None = None) -> Request:
        return Request(self.url(path), {"authorization": f"Bearer {self.target.api_key}"}, body)

    def output_limit_name(self) -> str:
        """OpenAI's reasoning models refuse the old name; Ollama and llama.cpp ignore the new."""
        return self.profile.limit_name

    def _set_limit(self, sent: Json) -> None:
        limit = output_limit(sent)
        for name in OUTPUT_LIMITS:
            sent.pop(name, None)
        if limit:
            sent[self.output_limit_name()] = limit
            for name in _OVERRIDING_LIMITS:
                if (asked := optional(sent, name, int)) is not None and not 0 <= asked <= limit:
                    sent[name] = limit

    def _without_reasoning(self, body: Json) -> Json:
        """Where the provider has no Responses API, this is the only way to offer such tools."""
        if self.profile.needs_responses == "always" or "none" not in (self.profile.efforts or ()):
            return dict(body)
        self.adjustments.note("reasoning_effort")
        return body | {"reasoning_effort": "none"}


def _input_tokens(reply: Json) -> int:
    usage = reply.get("usage")
    return token_count(usage, "prompt_tokens") or token_count(usage, "total_tokens")


ADAPTER = OpenAiAdapter
