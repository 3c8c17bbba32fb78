"""Calls to the Responses API, at the address and with the key of the provider's own protocol."""

from hashlib import sha256

from tollgate.base.types import Json
from tollgate.providers.adapter import Adapter, StreamReader, adapter_for
from tollgate.providers.fitting.chat import fit_chat
from tollgate.providers.model import Reply, Usage
from tollgate.providers.openai.fitting_responses import fit_responses
from tollgate.providers.openai_responses.conversation import input_items
from tollgate.providers.openai_responses.endings import read_usage
from tollgate.providers.openai_responses.reply import ChatReader
from tollgate.providers.openai_responses.request import present, settings
from tollgate.providers.parameters import optional, required
from tollgate.providers.transport import Request

ENCRYPTED_REASONING = "reasoning.encrypted_content"

_COUNTED = ("model", "input", "instructions", "tools", "tool_choice", "text", "reasoning")


class ResponsesAdapter(Adapter):
    def native_request(self, body: Json, *, stream: bool, encrypted: bool = True) -> Request:
        """The provider is to keep nothing, so reasoning has to come back encrypted."""
        sent = body | {"model": self.target.model, "stream": stream, "store": False}
        included = optional(body, "include", list) or []
        included = [name for name in included if name != ENCRYPTED_REASONING]
        if encrypted and self._can_encrypt_reasoning():
            included.append(ENCRYPTED_REASONING)
        sent = present(sent | {"include": included or None})
        return self.request("/responses", fit_responses(self.target, sent, self.adjustments))

    def chat_request(self, body: Json, *, stream: bool) -> Request:
        body = fit_chat(self, body)
        items = input_items(required(body, "messages", list), self._account())
        sent = settings(body, self.adjustments) | {"input": items}
        return self.native_request(sent, stream=stream)

    def chat_reply(self, reply: Json) -> Reply:
        return ChatReader(self.target.model, self._account()).completion(reply)

    def stream_reader(self) -> StreamReader:
        return ChatReader(self.target.model, self._account())

    def usage_in(self, reply: Json) -> Usage | None:
        return read_usage(reply)

    def count_request(self, body: Json) -> Request:
        return self.count_of(self.chat_request(body, stream=False))

    def count_of(self, request: Request) -> Request:
        """The free call that counts another's input."""
        asked = request.body or {}
        return self.request(
            "/responses/input_tokens", {k: asked[k] for k in _COUNTED if k in asked}
        )

    def request(self, path: str, body: Json | None = None) -> Request:
        return adapter_for(self.target).request(path, body)

    def key_check_request(self) -> Request:
        return adapter_for(self.target).key_check_request()

    def _can_encrypt_reasoning(self) -> bool:
        """A model that does not reason refuses to be asked for it."""
        profile = self.profile
        reasons = profile.efforts != () or profile.reasons_unasked
        return reasons and "include" not in profile.refused_in_responses

    def _account(self) -> str:
        """Clients see it, so it is too short to give the key away."""
        return sha256(f"{self.target.base_url} {self.target.api_key}".encode()).hexdigest()[:3]


ADAPTER = ResponsesAdapter
