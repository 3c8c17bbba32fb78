"""Starting an agent's run from a chat request, whichever dialect that was translated from."""

from tollgate.assistants.agents.loop import Run
from tollgate.assistants.agents.preparing import prepare_run
from tollgate.assistants.agents.records import find_agent
from tollgate.base.types import Json
from tollgate.inference.caller import Caller


def start(caller: Caller, body: Json) -> Run:
    """`model` names the agent. Its worker is asked and its collections are searched now."""
    return prepare_run(caller, find_agent(caller.auth, body["model"].strip()), body)
