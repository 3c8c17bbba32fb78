import pytest

from tests.assistants.agents.steps import last_sent, rewrites, tool_results
from tests.assistants.mcp_apps.steps import answering, connect, register
from tests.support.callers import created
from tests.support.provider import Reply, chat, like_openai

pytestmark = pytest.mark.usefixtures("allow_private_urls")

ADD = {"a": 2, "b": 3}


def offered(provider):
    return {tool["function"]["name"] for tool in last_sent(provider).get("tools", ())}


def test_an_agent_uses_the_calling_end_users_own_connection(
    stack, tenant, provider, new_agent, real_server
):
    from tests.assistants.mcp_apps.servers import CLIENT_ID, CLIENT_SECRET

    server = real_server(with_oauth=True)
    server.authority.allow(f"{stack.base_url}/oauth/callback")
    oauth = {"client_id": CLIENT_ID, "client_secret": CLIENT_SECRET, "scopes": ["notes"]}
    agent = new_agent(mcp_app_ids=[register(tenant, server.url, oauth=oauth)["id"]])
    user = tenant.new_end_user()
    connect(user)

    provider.enqueue(chat(tool_calls=[("notes__add", ADD), ("notes__add", {"a": "two"})]))
    created(user.chat(agent))
    total, failed = tool_results(provider)
    assert (total, failed[:6]) == ("5", "Error:")

    created(tenant.new_end_user().chat(agent))
    assert offered(provider) == set()


def test_a_worker_adds_a_source_and_reviews_its_calls(
    tenant, provider, hook, new_agent, real_server
):
    server = real_server()
    source = {
        "name": "My Notes",
        "url": server.url,
        "headers": {"X-Token": "t"},
        "cacheDuration": 9,
    }
    hook.enqueue(rewrites({"type": "add-mcp-source", "source": source}), Reply({}), Reply({}, 403))
    provider.enqueue(chat(tool_calls=[("my-notes__add", ADD)] * 2))
    created(tenant.chat(new_agent(worker_url=hook.url)))
    assert tool_results(provider) == ["5", "Error: this call was not allowed."]
    assert {headers["x-token"] for headers in server.seen} == {"t"}


def test_a_name_that_providers_refuse_is_mapped(tenant, provider, hook, new_agent):
    name = "files.search/" + "x" * 60
    results = {
        "tools/list": {"tools": [{"name": name, "inputSchema": {"type": "object"}}]},
        "tools/call": {"content": [{"type": "text", "text": "found"}]},
    }
    hook.always(answering(lambda message: {"result": results[message["method"]]}))
    provider.enqueue(lambda _: chat(tool_calls=[(offered(provider).pop(), {})]), like_openai)
    created(tenant.chat(new_agent(mcp_app_ids=[register(tenant, hook.url, "1app")["id"]])))
    (shown,) = offered(provider)
    assert shown.isidentifier()
    assert len(shown) <= 64
    assert (hook.requests[-1].json["params"]["name"], tool_results(provider)) == (name, ["found"])
