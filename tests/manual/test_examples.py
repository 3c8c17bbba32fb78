"""The manual's Python functions do what their pages say. test_following.py only defines them."""

import asyncio

import pytest
from standardwebhooks import WebhookVerificationError

from tests.assistants.mcp_apps.steps import register
from tests.manual.pages import block_with
from tests.support.callers import created


def function(page, name):
    names = {}
    exec(block_with(page, f"def {name}("), names)
    return names[name]


def post(tenant, path, **fields):
    return created(tenant.http.post(tenant.path + path, json=fields))


def received(receiver):
    call = receiver.requests[-1]
    return call.body, {name.title(): value for name, value in call.headers.items()}


def test_verifying_a_hook(tenant, model, new_provider, allow_private_urls):
    receiver, verify = new_provider(), function("docs/agents.md", "verify")
    hook_key = post(tenant, "/hook-key")["hook_key"]
    agent = post(tenant, "/agents", name="A", model=model.slug, worker_url=receiver.url)
    tenant.new_end_user().chat(agent["id"])
    body, headers = received(receiver)
    assert verify(hook_key, body, headers)["event"]["name"] == "message.received"
    with pytest.raises(WebhookVerificationError):
        verify(hook_key, body + b" ", headers)


def test_verifying_a_webhook(stack, tenant, new_provider, allow_private_urls):
    receiver, end_user = new_provider(), tenant.new_end_user()
    stack.skip_background()
    secret = post(tenant, "/webhooks", url=receiver.url, events=["budget.topped_up"])["secret"]
    post(tenant, f"/end-users/{end_user.id}/budget", max_usd=1)
    post(tenant, f"/end-users/{end_user.id}/budget/topup", amount_usd=1)
    stack.run_background()
    event = function("docs/webhooks.md", "verify")(secret, *received(receiver))
    assert event["event_type"] == "budget.topped_up"


def test_calling_an_mcp_tool(stack, tenant, allow_private_urls, capsys):
    from tests.assistants.mcp_apps.servers import RealServer  # Slow to import.

    server = RealServer()
    try:
        register(tenant, server.url)
        asyncio.run(function("docs/mcp.md", "add")(stack.base_url, tenant.new_end_user().key))
    finally:
        server.close()
    assert "text='42'" in capsys.readouterr().out


def test_the_example_of_a_test(tenant, model):
    function("docs/local-development.md", "test_a_revoked_key_is_refused")(tenant, model)
