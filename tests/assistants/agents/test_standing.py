"""A run goes on only while its caller could still start it."""

import pytest

from tests.assistants.agents.steps import LOOK_UP, function
from tests.inference.support import refusal
from tests.metering.billing.books import user_with_budget
from tests.support.provider import Reply, chat

CHANGES = {
    "end user deleted": (401, "DELETE", "{user}", None),
    "end user deactivated": (401, "PATCH", "{user}", {"is_active": False}),
    "key revoked": (401, "DELETE", "{key}", None),
    "key narrowed": (403, "PATCH", "{key}", {"scopes": ["models:use"]}),
    "budget suspended": (402, "PATCH", "{user}/budget", {"is_suspended": True}),
    "budget spent": (402, "POST", "{user}/budget/debit", {"amount_usd": 0.01998}),
}


@pytest.mark.parametrize("calls", [1, 2], ids=["model call", "tool call"])
@pytest.mark.parametrize("change", CHANGES)
def test_no_step_follows_a_change_during_a_tool_call(
    tenant, provider, hook, new_agent, change, calls
):
    status, method, path, body = CHANGES[change]
    user, agent = user_with_budget(tenant, 0.02), new_agent(protocol_functions=[function(hook.url)])
    path = path.format(user=user.path, key=f"{tenant.path}/api-keys/{user.key_id}")
    changes = []
    hook.enqueue(lambda _: changes.append(tenant.http.request(method, path, json=body)) or Reply())
    provider.always(chat(tool_calls=[LOOK_UP] * calls))

    reply = user.chat(agent)

    assert changes[0].is_success, changes[0].text
    assert refusal(reply)[0] == status
    assert (len(provider.requests), len(hook.requests)) == (1, 1)
