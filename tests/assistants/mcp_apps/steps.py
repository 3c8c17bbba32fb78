"""What platforms, end users and their browsers do with MCP apps."""

from tests.support.callers import created
from tests.support.provider import Reply


def answering(answer, revision="2025-03-26"):
    """A scripted server that shakes hands, and then leaves each message to `answer`."""

    def reply(request):
        message = request.json
        if "id" not in message:
            return Reply(status=202)
        shaking = message["method"] == "initialize"
        outcome = {"result": {"protocolVersion": revision}} if shaking else answer(message)
        if isinstance(outcome, Reply):
            return outcome
        return Reply({"jsonrpc": "2.0", "id": message["id"], **outcome})

    return reply


def register(tenant, server_url, slug="notes", **fields):
    body = {"slug": slug, "server_url": server_url, **fields}
    return created(tenant.http.post(f"{tenant.path}/mcp/apps", json=body))


def change(tenant, app, **fields):
    return tenant.http.patch(f"{tenant.path}/mcp/apps/{app['id']}", json=fields)


def callback_url(user, slug="notes"):
    """Where the authorization server sends the browser once the end user has consented."""
    consent = user.http.get("/oauth/authorize", params={"app": slug})
    assert consent.status_code == 302, consent.text
    back = user.stack.client().get(consent.headers["location"])
    assert back.status_code == 302, back.text
    return back.headers["location"]


def connect(user, slug="notes"):
    return user.stack.client().get(callback_url(user, slug))


def rpc(http, method, path="/mcp/notes", **params):
    message = {"jsonrpc": "2.0", "id": 7, "method": method, "params": params}
    return created(http.post(path, json=message))


def call(http, tool, path="/mcp/notes", **arguments):
    """The text of a tool's result, or of its failure."""
    reply = rpc(http, "tools/call", path, name=tool, arguments=arguments)
    return reply["result"]["content"][0]["text"]
