"""Anthropic's addresses and headers."""

from tollgate.base.types import Json
from tollgate.providers.anthropic.reply import MessageReader
from tollgate.providers.anthropic.request import messages_request
from tollgate.providers.translation.adapter import TranslatingAdapter
from tollgate.providers.translation.prompt import Prompt
from tollgate.providers.transport import Request


class AnthropicAdapter(TranslatingAdapter):
    reader = MessageReader
    own_parameters = ("thinking", "top_k")

    def translate(self, prompt: Prompt, body: Json, *, stream: bool) -> Request:
        sent = messages_request(self.target, prompt, body) | {"stream": stream}
        return self.request("/messages", sent)

    def key_check_request(self) -> Request:
        return self.request("/models")

    def request(self, path: str, body: Json | None = None) -> Request:
        headers = {"x-api-key": self.target.api_key, "anthropic-version": "2023-06-01"}
        return Request(self.url(path, version="/v1"), headers, body)


ADAPTER = AnthropicAdapter
