"""How agents are stored, and found by the name that a caller gives as `model`."""

from pydantic import BaseModel, ConfigDict

from tollgate.base.errors import ApiError
from tollgate.base.ids import AGENT_PREFIX, full_uuid
from tollgate.base.types import Json
from tollgate.identity.access.context import AuthContext
from tollgate.infra.storage.records import Record
from tollgate.infra.storage.repository import Repository
from tollgate.infra.storage.store import Store
from tollgate.infra.vault import Sealed

# Chat parameters for which an agent holds a default, under the same name.
SAMPLING = (
    "temperature",
    "top_p",
    "top_k",
    "presence_penalty",
    "frequency_penalty",
    "stop",
    "seed",
    "reasoning_effort",
    "verbosity",
)


class StoredFunction(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    name: str
    description: str
    callback_url: str
    content_format: Json
    header_names: tuple[str, ...] = ()
    # A JSON object of names and values.
    sealed_headers: Sealed | None = None


class Agent(Record):
    kind = "agents"
    noun = "agent"

    platform_id: str
    name: str
    slug: str | None = None
    model: str
    system_prompt: str | None = None
    temperature: float | None = None
    top_p: float | None = None
    top_k: int | None = None
    presence_penalty: float | None = None
    frequency_penalty: float | None = None
    stop: list[str] | None = None
    seed: int | None = None
    reasoning_effort: str | None = None
    verbosity: str | None = None
    max_completion_tokens: int | None = None
    collection_ids: list[str]
    top: int
    min_score: float
    worker_url: str | None = None
    protocol_functions: list[StoredFunction]
    mcp_app_ids: list[str]
    max_steps: int
    timeout_seconds: float
    hook_timeout_seconds: float

    def unique_values(self) -> dict[str, str | None]:
        return {"slug": self.slug}


def agents(store: Store) -> Repository[Agent]:
    return Repository(store, Agent)


def find_agent(auth: AuthContext, name: str) -> Agent:
    """The agent with this UUID or `agent:<slug>`, if the credential may use it."""
    auth.rights.require_some("agents.use")
    repository = agents(auth.store)
    if agent_id := full_uuid(name):
        agent = repository.cached(agent_id).value
    else:
        agent = repository.cached_by("slug", name.removeprefix(AGENT_PREFIX).strip().lower()).value
    if agent is None:
        raise no_such_agent(name)
    auth.rights.require("agents.use", agent.id)
    return agent


def no_such_agent(name: str) -> ApiError:
    return ApiError(404, "model_not_found", f"No such agent: `{name[:100]}`.", param="model")
