"""What the agent tests do and look at, again and again."""

import json

from tests.assistants.retrieval.shelf import Shelf
from tests.metering.billing.books import nano, wallet_of
from tests.support.provider import Reply

ORDER_SCHEMA = {
    "type": "object",
    "properties": {"order_id": {"type": "string"}},
    "required": ["order_id"],
    "additionalProperties": False,
}
LOOK_UP = ("order_status", {"order_id": "A-1"})
ASK_USER = ("ask_user", {})
CLIENT_TOOL = {
    "type": "function",
    "function": {"name": "ask_user", "parameters": {"type": "object", "properties": {}}},
}


def function(url, **fields):
    named = {"name": "order_status", "description": "Looks up an order."}
    return named | {"callback_url": url, "content_format": ORDER_SCHEMA} | fields


def action(event, **data):
    body = {"type": f"{event}.response", "data": data}
    return Reply(body, headers={"content-type": "application/json+worker-action; charset=utf-8"})


def rewrites(*changes):
    return action("message.received", rewrites=list(changes))


def new_collection(tenant, provider, name="handbook", **documents):
    shelf = Shelf(tenant, provider.serve(tenant, kind="embedding", fund=0), name)
    for title, contents in documents.items():
        shelf.add(title, contents)
    return shelf.id


def events(response):
    """The data of a stream's events. `[DONE]` stays text."""
    assert response.headers["content-type"].startswith("text/event-stream"), response.text
    data = [event.removeprefix("data: ") for event in response.text.split("\n\n") if event]
    return [text if text == "[DONE]" else json.loads(text) for text in data]


def last_sent(provider):
    return provider.requests[-1].json


def tool_results(provider):
    return [m["content"] for m in last_sent(provider)["messages"] if m["role"] == "tool"]


def money(tenant):
    """In micro-dollars: what has been spent of the wallet's $100, and what is held."""
    wallet = wallet_of(tenant)
    return (nano(100) - nano(wallet["balance"])) / 1000, nano(wallet["held"]) / 1000
