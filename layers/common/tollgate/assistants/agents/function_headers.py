"""A protocol function's headers are secrets: sealed when written, opened only to call it."""

from pydantic_core import from_json, to_json

from tollgate.assistants.agents.records import StoredFunction
from tollgate.assistants.agents.schemas import FunctionInput
from tollgate.base.errors import Invalid
from tollgate.infra import vault
from tollgate.infra.storage.store import Store


def stored_function(
    store: Store, agent_id: str, given: FunctionInput, old: StoredFunction | None, param: str
) -> StoredFunction:
    """Without `headers`, those of the old function of that name stay, but only for its URL."""
    function = StoredFunction(**given.model_dump(exclude={"headers", "header_names"}))
    if given.headers:
        sealed = vault.seal(store, _address(agent_id, given.name), to_json(given.headers).decode())
        secret = {"header_names": tuple(given.headers), "sealed_headers": sealed}
        return function.model_copy(update=secret)
    if given.headers is not None:
        return function
    kept = old.header_names if old else ()
    if given.header_names is not None and set(given.header_names) != set(kept):
        raise Invalid(
            f"{param}.headers",
            f"`{param}.header_names` are not the stored ones. Send `headers` with their values.",
        )
    if old is None or not kept:
        return function
    if old.callback_url != given.callback_url:
        # Or anyone who may edit the agent could have its secrets sent to a server of their own.
        raise Invalid(
            f"{param}.headers",
            f"`{param}` has a new `callback_url`: send its `headers` again, or `{{}}` for none.",
        )
    return function.model_copy(update={"header_names": kept, "sealed_headers": old.sealed_headers})


def open_headers(store: Store, agent_id: str, function: StoredFunction) -> dict[str, str]:
    if function.sealed_headers is None:
        return {}
    clear = vault.unseal(store, _address(agent_id, function.name), function.sealed_headers)
    return dict(from_json(clear))


def _address(agent_id: str, name: str) -> str:
    return f"{agent_id}/{name}"
