"""Bedrock's addresses, headers and embeddings."""

from collections.abc import Mapping
from functools import partial
from urllib.parse import quote

from tollgate.base.errors import Invalid
from tollgate.base.types import Json
from tollgate.providers import embeddings
from tollgate.providers.bedrock.reply import ConverseReader, read_usage
from tollgate.providers.bedrock.request import converse_request
from tollgate.providers.failures import Refusal
from tollgate.providers.model import Reply, Usage, token_count
from tollgate.providers.parameters import optional
from tollgate.providers.translation.adapter import TranslatingAdapter
from tollgate.providers.translation.prompt import Prompt, present
from tollgate.providers.transport import Request

_COHERE_TEXTS_PER_CALL = 96
_COUNTED = ("system", "messages", "toolConfig", "additionalModelRequestFields")


class BedrockAdapter(TranslatingAdapter):
    reader = ConverseReader
    own_parameters = ("thinking", "top_k", "service_tier")

    def translate(self, prompt: Prompt, body: Json, *, stream: bool) -> Request:
        action = "converse-stream" if stream else "converse"
        return self._call(action, converse_request(self.target, prompt, body, self.adjustments))

    def usage_in(self, reply: Json) -> Usage | None:
        return read_usage(reply)

    def count_request(self, body: Json) -> Request | None:
        """Only Claude has a count, and only under the model's own id, not a profile's."""
        _, maker, name = self.target.model.rpartition("anthropic.")
        if not maker:
            return None
        asked = self.chat_request(body, stream=False).body or {}
        counted = {"converse": {field: asked[field] for field in _COUNTED if field in asked}}
        url = self.url(f"/model/{quote(maker + name, safe='')}/count-tokens")
        return self._request(url, {"input": counted})

    def counted(self, reply: Json) -> int:
        return int(reply["inputTokens"])

    def embedded_part(self, reply: Json, headers: Mapping[str, str]) -> Json:
        """Cohere's replies have no count of their own."""
        count = headers.get("x-amzn-bedrock-input-token-count", "")
        return {"inputTextTokenCount": int(count)} | reply if count.isdecimal() else reply

    def embedded_tokens(self, request: Request, reply: Json) -> int:
        sent = request.body or {}
        reported = token_count(reply, "inputTextTokenCount")
        return reported or embeddings.estimated_tokens(sent.get("texts") or [sent["inputText"]])

    def embedding_requests(self, body: Json) -> list[Request]:
        """Converse does not embed, and InvokeModel takes each model family's own format."""
        dimensions = optional(body, "dimensions", int)
        if "titan-embed-text" in self.target.model:
            texts = embeddings.input_texts(self.target, body, adjustments=self.adjustments)
            bodies = [{"inputText": text, "dimensions": dimensions} for text in texts]
            return [self._call("invoke", present(sent)) for sent in bodies]
        if "cohere.embed" not in self.target.model:
            raise Invalid("model", "On Bedrock, only Titan Text and Cohere models can embed.")
        texts = embeddings.input_texts(
            self.target, body, own_parameters=("input_type",), adjustments=self.adjustments
        )
        kind = optional(body, "input_type", str) or "search_document"
        settings = present({"input_type": kind, "output_dimension": dimensions})
        return [
            self._call("invoke", settings | {"texts": texts[at : at + _COHERE_TEXTS_PER_CALL]})
            for at in range(0, len(texts), _COHERE_TEXTS_PER_CALL)
        ]

    def embedding_reply(self, body: Json, replies: list[Json]) -> Reply:
        vectors: list[list[float]] = []
        for reply in replies:
            found = reply.get("embeddings") or [reply["embedding"]]
            vectors += found["float"] if isinstance(found, dict) else found
        tokens = sum(token_count(reply, "inputTextTokenCount") for reply in replies)
        return embeddings.embedding_list(self.target, body, vectors, tokens)

    def key_check_request(self) -> Request:
        """The runtime has no free call. The same key lists models on the control plane."""
        url = self.url("/foundation-models").replace("://bedrock-runtime", "://bedrock", 1)
        return self._request(url)

    def rejects_key(self, refusal: Refusal) -> bool:
        return refusal.status in (401, 403)

    def _call(self, action: str, body: Json) -> Request:
        return self._request(self.url(f"/model/{quote(self.target.model, safe='')}/{action}"), body)

    def _request(self, url: str, body: Json | None = None) -> Request:
        if self.target.role_arn:
            from tollgate.providers.bedrock.roles import sign

            return Request(url, {}, body, partial(sign, self.target))
        return Request(url, {"authorization": f"Bearer {self.target.api_key}"}, body)


ADAPTER = BedrockAdapter
