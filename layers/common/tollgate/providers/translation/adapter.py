"""The base of adapters that translate both ways."""

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar

from tollgate.base.types import Json
from tollgate.providers.adapter import Adapter
from tollgate.providers.cache_points import MARKS, longest_lifetime
from tollgate.providers.fitting.chat import fit_chat
from tollgate.providers.model import Reply
from tollgate.providers.signatures import signer_of
from tollgate.providers.translation.answer import AnswerReader
from tollgate.providers.translation.prompt import Prompt, read_prompt
from tollgate.providers.transport import Request


class TranslatingAdapter(Adapter):
    reader: ClassVar[type[AnswerReader]]
    own_parameters: ClassVar[Collection[str]]
    """What this protocol takes beyond the parameters that every one does."""

    _answers_by_tool = False
    _digest = ""

    @abstractmethod
    def translate(self, prompt: Prompt, body: Json, *, stream: bool) -> Request: ...

    def chat_request(self, body: Json, *, stream: bool) -> Request:
        fields = {*self.own_parameters, *MARKS}
        body = fit_chat(self, body, fields)
        if self.profile.cache_points == "none" and longest_lifetime(body):
            self.adjustments.note("cache_control")
        prompt = read_prompt(body, self.target.protocol, fields, self.profile)
        request = self.translate(prompt, body, stream=stream)
        self._answers_by_tool, self._digest = prompt.answers_by_tool, prompt.digest
        return request

    def chat_reply(self, reply: Json) -> Reply:
        return self.stream_reader().completion(reply)

    def stream_reader(self) -> AnswerReader:
        reader = self.reader(self.target, self._answers_by_tool)
        reader.request_digest = self._digest
        if self.target.protocol != "gemini":  # Whose models all read each other's signatures.
            reader.signer = signer_of(self.profile)
        return reader
