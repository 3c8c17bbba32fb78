"""The base of adapters that translate both ways."""

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar

from tollgate.base.types import Json
from tollgate.providers.adapter import Adapter
from tollgate.providers.model import Reply
from tollgate.providers.translation.answer import AnswerReader
from tollgate.providers.translation.prompt import Prompt, read_prompt
from tollgate.providers.transport import Request


class TranslatingAdapter(Adapter):
    reader: ClassVar[type[AnswerReader]]
    own_parameters: ClassVar[Collection[str]]
    """What this protocol takes beyond the parameters that every one does."""

    _answers_by_tool = False

    @abstractmethod
    def translate(self, prompt: Prompt, body: Json, *, stream: bool) -> Request: ...

    def chat_request(self, body: Json, *, stream: bool) -> Request:
        prompt = read_prompt(body, self.target.protocol, self.own_parameters)
        request = self.translate(prompt, body, stream=stream)
        self._answers_by_tool = prompt.answers_by_tool
        return request

    def chat_reply(self, reply: Json) -> Reply:
        return self.stream_reader().completion(reply)

    def stream_reader(self) -> AnswerReader:
        return self.reader(self.target, self._answers_by_tool)
