"""Requests pass through as they are, but for the few points on which vendors differ."""

import re
from functools import lru_cache
from urllib.parse import urlsplit

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers import embeddings
from tollgate.providers.adapter import Adapter, StreamReader
from tollgate.providers.failures import raise_for_error
from tollgate.providers.model import Reply, token_count
from tollgate.providers.openai.replies import ChunkReader, read_completion
from tollgate.providers.parameters import OUTPUT_LIMITS, optional, output_limit
from tollgate.providers.signatures import without_signatures
from tollgate.providers.transport import Request

_GROQ = "api.groq.com"
_MISTRAL = "api.mistral.ai"
_OPENROUTER = "openrouter.ai"
_OPENAI_HOSTS = ("api.openai.com", ".openai.azure.com")
_OPENAI_REASONING_MODEL = re.compile(r"o\d|gpt-[5-9]")
# Names under which llama.cpp and others would let a caller outrun the limit that was paid for.
_OVERRIDING_LIMITS = ("n_predict", "max_new_tokens", "max_output_tokens")
_REPLY_ONLY_FIELDS = ("refusal", "annotations", "reasoning_content", "reasoning_details")
# What a call is authorized and held for.
_GOVERNED = {
    *OUTPUT_LIMITS,
    *("model", "models", "messages", "input", "tools", "n", "service_tier"),
    *("stream", "stream_options"),
}


class OpenAiAdapter(Adapter):
    def chat_request(self, body: Json, *, stream: bool) -> Request:
        _refuse_respelled(body)
        sent = {k: v for k, v in body.items() if k not in (*OUTPUT_LIMITS, "stream_options")}
        sent["model"] = self.target.model
        if isinstance(messages := body.get("messages"), list):
            sent["messages"] = self._history(messages)
        if limit := output_limit(body):
            sent[self.output_limit_name()] = limit
            for name in _OVERRIDING_LIMITS:
                if (asked := optional(body, name, int)) is not None and not 0 <= asked <= limit:
                    sent[name] = limit
        if body.get("models") and self._host() == _OPENROUTER:
            problem = "'models' would reach models outside this key's scopes and prices."
            raise Invalid("models", f"{problem} Leave it out.")
        if stream or "stream" in body:
            sent["stream"] = stream
        # Mistral always reports usage, and refuses fields that it does not know.
        if stream and self._host() != _MISTRAL:
            options = optional(body, "stream_options", dict) or {}
            sent["stream_options"] = options | {"include_usage": True}
        return self.request("/chat/completions", sent)

    def chat_reply(self, reply: Json) -> Reply:
        return read_completion(reply, self.target.model)

    def stream_reader(self) -> StreamReader:
        return ChunkReader(self.target.model)

    def embedding_requests(self, body: Json) -> list[Request]:
        _refuse_respelled(body)
        embeddings.wants_base64(body)
        return [self.request("/embeddings", body | {"model": self.target.model})]

    def embedding_reply(self, body: Json, replies: list[Json]) -> Reply:
        (reply,) = replies
        raise_for_error(reply)
        items = sorted(reply["data"], key=lambda item: item.get("index", 0))
        usage = reply.get("usage")
        tokens = token_count(usage, "prompt_tokens") or token_count(usage, "total_tokens")
        vectors = [item["embedding"] for item in items]
        return embeddings.embedding_list(self.target, body, vectors, tokens)

    def key_check_request(self) -> Request:
        # OpenRouter lists its models to anyone.
        return self.request("/key" if self._host() == _OPENROUTER else "/models")

    def request(self, path: str, body: Json | None = None) -> Request:
        return Request(self.url(path), {"authorization": f"Bearer {self.target.api_key}"}, body)

    def output_limit_name(self) -> str:
        """OpenAI's reasoning models refuse the old name; Ollama and llama.cpp ignore the new."""
        if self._host().endswith(_OPENAI_HOSTS) or _OPENAI_REASONING_MODEL.match(self.target.model):
            return "max_completion_tokens"
        return "max_tokens"

    def _history(self, messages: list[object]) -> list[object]:
        """Clients send our replies back whole, and Groq and Mistral refuse some of their fields."""
        history = [without_signatures(message) for message in messages]
        if self._host() not in (_GROQ, _MISTRAL):
            return history
        return [
            {k: v for k, v in message.items() if v is not None and k not in _REPLY_ONLY_FIELDS}
            if isinstance(message, dict)
            else message
            for message in history
        ]

    def _host(self) -> str:
        return _host_of(self.target.base_url)


@lru_cache(maxsize=128)
def _host_of(url: str) -> str:
    return urlsplit(url).hostname or ""


def _refuse_respelled(body: Json) -> None:
    """Servers written in Go, such as Ollama, would read `Model` in place of our `model`."""
    for name in body.keys() - _GOVERNED:
        if name.casefold() in _GOVERNED:
            raise Invalid(name, f"Write '{name}' as '{name.casefold()}'.")


ADAPTER = OpenAiAdapter
