"""Gemini's addresses, headers and embeddings."""

from urllib.parse import quote

from tollgate.base.types import Json
from tollgate.providers import embeddings
from tollgate.providers.failures import Refusal
from tollgate.providers.gemini.reply import ContentReader, read_usage
from tollgate.providers.gemini.request import generate_request
from tollgate.providers.model import Reply, Usage, token_count
from tollgate.providers.parameters import optional
from tollgate.providers.translation.adapter import TranslatingAdapter
from tollgate.providers.translation.prompt import Prompt, present
from tollgate.providers.transport import Request

_TEXTS_PER_CALL = 100


class GeminiAdapter(TranslatingAdapter):
    reader = ContentReader
    own_parameters = ("n", "seed", "top_k", "safety_settings", "service_tier")

    def translate(self, prompt: Prompt, body: Json, *, stream: bool) -> Request:
        method = "streamGenerateContent?alt=sse" if stream else "generateContent"
        return self._call(method, generate_request(self.target, prompt, body))

    def usage_in(self, reply: Json) -> Usage | None:
        return read_usage(reply.get("usageMetadata"))

    def count_request(self, body: Json) -> Request:
        asked = (self.chat_request(body, stream=False).body or {}) | {"model": self._model_name()}
        asked.pop("serviceTier", None)
        return self._call("countTokens", {"generateContentRequest": asked})

    def counted(self, reply: Json) -> int:
        return int(reply["totalTokens"])

    def embedded_tokens(self, request: Request, reply: Json) -> int:
        texts = (item["content"]["parts"][0]["text"] for item in (request.body or {})["requests"])
        reported = token_count(reply, "usageMetadata", "promptTokenCount")
        return reported or embeddings.estimated_tokens(texts)

    def embedding_requests(self, body: Json) -> list[Request]:
        texts = embeddings.input_texts(
            self.target, body, own_parameters=("task_type",), adjustments=self.adjustments
        )
        settings = {
            "model": self._model_name(),
            "outputDimensionality": optional(body, "dimensions", int),
            "taskType": optional(body, "task_type", str),
        }
        items = [present(settings) | {"content": {"parts": [{"text": text}]}} for text in texts]
        return [
            self._call("batchEmbedContents", {"requests": items[at : at + _TEXTS_PER_CALL]})
            for at in range(0, len(items), _TEXTS_PER_CALL)
        ]

    def embedding_reply(self, body: Json, replies: list[Json]) -> Reply:
        vectors = [item["values"] for reply in replies for item in reply["embeddings"]]
        tokens = sum(token_count(reply, "usageMetadata", "promptTokenCount") for reply in replies)
        return embeddings.embedding_list(self.target, body, vectors, tokens)

    def key_check_request(self) -> Request:
        return self.request("/models")

    def rejects_key(self, refusal: Refusal) -> bool:
        """A wrong key is a 400, and a blocked or restricted one a 403."""
        return refusal.status == 403 or super().rejects_key(refusal)

    def _model_name(self) -> str:
        return self.target.model if "/" in self.target.model else f"models/{self.target.model}"

    def _call(self, method: str, body: Json) -> Request:
        return self.request(f"/{quote(self._model_name())}:{method}", body)

    def request(self, path: str, body: Json | None = None) -> Request:
        headers = {"x-goog-api-key": self.target.api_key}
        return Request(self.url(path, version="/v1beta"), headers, body)


ADAPTER = GeminiAdapter
