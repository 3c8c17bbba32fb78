"""Anthropic's addresses and headers."""

from tollgate.base.types import Json
from tollgate.providers.anthropic.reply import MessageReader
from tollgate.providers.anthropic.request import messages_request
from tollgate.providers.anthropic.usage import read_usage
from tollgate.providers.model import Usage
from tollgate.providers.translation.adapter import TranslatingAdapter
from tollgate.providers.translation.prompt import Prompt
from tollgate.providers.transport import Request

_COUNTED = ("model", "system", "messages", "tools", "tool_choice", "thinking", "output_config")


class AnthropicAdapter(TranslatingAdapter):
    reader = MessageReader
    own_parameters = ("thinking", "top_k", "parallel_tool_calls", "user", "safety_identifier")

    def translate(self, prompt: Prompt, body: Json, *, stream: bool) -> Request:
        sent = messages_request(self.target, prompt, body, self.adjustments) | {"stream": stream}
        return self.request("/messages", sent)

    def usage_in(self, reply: Json) -> Usage | None:
        return read_usage(reply.get("usage"))

    def count_request(self, body: Json) -> Request:
        asked = self.chat_request(body, stream=False).body or {}
        return self.request("/messages/count_tokens", {k: asked[k] for k in _COUNTED if k in asked})

    def counted(self, reply: Json) -> int:
        return int(reply["input_tokens"])

    def key_check_request(self) -> Request:
        return self.request("/models")

    def request(self, path: str, body: Json | None = None) -> Request:
        headers = {"x-api-key": self.target.api_key, "anthropic-version": "2023-06-01"}
        return Request(self.url(path, version="/v1"), headers, body)


ADAPTER = AnthropicAdapter
