"""One request with the conversation before it, whichever way it is then answered."""

from pydantic_core import to_json

from tollgate.base.errors import ApiError, Invalid
from tollgate.base.telemetry import count
from tollgate.base.types import Json
from tollgate.dialects.responses.history import History, new_response_id, refuse_oversized
from tollgate.dialects.responses.keeping import worth_keeping
from tollgate.dialects.responses.options import Options
from tollgate.dialects.responses.schemas import ResponseRequest
from tollgate.dialects.responses.toolset import is_our_mcp_app
from tollgate.inference.caller import Caller
from tollgate.providers.parameters import expect, optional, required


class Turn:
    def __init__(self, caller: Caller, request: ResponseRequest, base_url: str) -> None:
        self.caller = caller
        self.request = request
        self.base_url = base_url
        self.options = Options(request)
        self.settings = self.options.echoed() | {"id": new_response_id()}
        if request.background:
            # Work that outlived the request could not be held for, or settled.
            caller.adjust("background")
        self._history = History(caller.auth)
        previous = request.previous_response_id
        is_optional = request.input is None and (previous or request.prompt)
        self.given = [] if is_optional else _input_items(request.input, self._history)
        self.earlier = self._history.conversation(previous) if previous else []
        self.items = self.earlier + self.given
        if self.earlier:
            refuse_oversized(len(to_json(self.items)))
        elif not (self.given or request.instructions or request.prompt):
            raise Invalid("input", "`input` must hold at least one message.")

    @property
    def labels(self) -> Json:
        """For the usage log."""
        thread = {"thread_id": self.request.thread_id} if self.request.thread_id else {}
        return {"response_id": self.settings["id"], **thread}

    @property
    def uses_our_mcp_apps(self) -> bool:
        return any(is_our_mcp_app(tool, self.base_url) for tool in self.options.tools)

    def keep(self, response: Json) -> None:
        """Before the caller learns that it is over, since they may continue it at once."""
        if response["store"] and not self._is_saved(response):
            # The answer has been paid for, so it goes out, and says that it was not kept.
            count("ResponsesNotStored")
            response["store"] = False

    def _is_saved(self, response: Json) -> bool:
        kept = worth_keeping(self.given, response, response["usage"]["input_tokens"])
        if kept is None:
            return False
        try:
            self._history.save(response["id"], kept[0], response["output"], kept[1])
        except ApiError:
            return False
        return True


def _input_items(given: object, history: History) -> list[Json]:
    if isinstance(given, str):
        return [{"role": "user", "content": given}]
    if not isinstance(given, list):
        raise Invalid("input", "`input` must be a string or a list of items.")
    items, fetched_bytes = [], 0
    for index, entry in enumerate(given):
        param = f"input[{index}]"
        item = expect(entry, dict, param)
        kind = optional(item, "type", str, param)
        if kind == "item_reference" or ("id" in item and not (kind or item.get("role"))):
            item = history.output_item(required(item, "id", str, param), f"{param}.id")
            fetched_bytes += len(to_json(item))
            refuse_oversized(fetched_bytes)
        items.append(item)
    return items
