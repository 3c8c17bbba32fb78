"""A run goes on only while its caller could still start it."""

import secrets

import pytest

from tests.assistants.agents.steps import ASK_USER, CLIENT_TOOL, LOOK_UP, function, new_collection
from tests.inference.support import refusal
from tests.metering.billing.books import user_with_budget
from tests.support.callers import created
from tests.support.provider import Reply, chat
from tollgate_cli.local.demo_provider import usage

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


def test_steps_are_kept_only_in_proportion_to_what_was_paid(
    stack, tenant, provider, hook, new_agent
):
    agent = new_agent(protocol_functions=[function(hook.url)])
    hook.always(Reply(secrets.token_hex(100_000).encode()))
    for prompt_tokens, kept in ((10, 0), (20_000, 1)):
        provider.enqueue(chat(tool_calls=[LOOK_UP, ASK_USER], usage=usage(prompt_tokens, 5)))
        created(tenant.chat(agent, tools=[CLIENT_TOOL]))
        assert len(stack.table_items(f"{tenant.id}#agent_pauses")) == kept


def test_padding_that_is_not_embedded_is_not_stored(tenant, provider):
    path = f"{tenant.path}/collections/{new_collection(tenant, provider)}/documents"
    padded = tenant.http.put(path, json={"name": "a", "contents": "word" + "\u3000" * 400_000})
    assert refusal(padded) == (422, "validation_error", "contents")
    assert not provider.requests
