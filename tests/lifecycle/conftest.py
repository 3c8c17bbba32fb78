from urllib.parse import parse_qs, urlsplit

import pytest

from tests.assistants.agents.steps import CLIENT_TOOL
from tests.lifecycle.items import lasting
from tests.support.callers import created
from tests.support.furnishing import furnish
from tests.support.provider import Reply, chat


@pytest.fixture(autouse=True)
def _quiet_queues(stack, allow_private_urls):
    stack.skip_background()


@pytest.fixture
def traces(stack):
    """The items with an id in their key or document, by key. Quicker than reading them all."""

    def traces(some_id):
        stack.settle()
        pages = stack.dynamodb.get_paginator("scan").paginate(
            TableName=stack.table_name,
            FilterExpression="contains(pk, :id) OR contains(sk, :id) OR contains(doc, :id)",
            ExpressionAttributeValues={":id": {"S": some_id}},
        )
        return {(item["pk"]["S"], item["sk"]["S"]): item for item in lasting(pages.search("Items"))}

    return traces


@pytest.fixture
def later_passes(stack):
    """Runs the passes that SQS is holding back, as if their delay were over."""
    delayed = []

    def collect(call):
        if call.operation == "SendMessageBatch":
            delayed.extend(entry for entry in call.params["Entries"] if entry["DelaySeconds"])

    def run():
        delays = []
        while delayed:
            entry = delayed.pop(0)
            delays.append(entry["DelaySeconds"])
            stack.invoke("background.erase", {"Records": [{"body": entry["MessageBody"]}]})
            stack.run_background()
        return delays

    with stack.intercept(after=collect):
        yield run


@pytest.fixture
def fill(stack, new_provider):
    """Gives a platform every kind of thing there is. Returns an end user who has used it all."""

    def fill(tenant):
        def post(path, **fields):
            return created(tenant.http.post(path, json=fields))

        provider, authority = new_provider(), new_provider()
        ids, model = furnish(tenant, provider), provider.serve(tenant)
        tenant.add_provider_key(model.provider_id, "sk-second", is_default=True)
        post(f"{tenant.path}/hook-key")
        post(f"{tenant.path}/users", name="Known", external_id="known")
        tenant.new_key(type="public", agent_ids=[ids["agentId"]]).chat(ids["agentId"])
        tenant.http.delete(tenant.new_key().path)

        tenant.new_plan("erased", is_default=True)
        tenant.new_plan("left")
        created(tenant.http.patch(tenant.new_end_user(plan="left").path, json={"plan": None}))

        user = tenant.new_end_user(display_name="Named")
        spare = tenant.new_key(end_user_id=user.id, duration=30)
        post(f"{spare.path}/rotate", grace_seconds=600)
        post(f"{user.path}/budget", max_usd=5, period="daily")
        for path, amount in (
            (f"{user.path}/budget", "amount_usd"),
            (f"{tenant.path}/wallet", "amount"),
        ):
            once = {"Idempotency-Key": amount}
            created(tenant.http.post(f"{path}/topup", json={amount: 1}, headers=once))
        created(tenant.http.put(f"{user.path}/rate-limits", json={"rpm_limit": 100}))
        for caller in (user, tenant):
            created(caller.chat(model))
            created(caller.http.post("/v1/responses", json={"model": model.slug, "input": "Hi"}))
            # An agent keeps its own step while the caller runs a tool.
            provider.enqueue(chat(tool_calls=[("made_up", {}), ("ask_user", {})]))
            created(caller.chat(ids["agentId"], tools=[CLIENT_TOOL]))

        authority.always(Reply({"access_token": "token", "token_type": "Bearer"}))
        oauth = {"client_id": "c", "authorization_url": authority.url, "token_url": authority.url}
        post(f"{tenant.path}/mcp/apps", slug="files", server_url=authority.url, oauth=oauth)
        consent = user.http.get("/oauth/authorize", params={"app": "files"})
        (state,) = parse_qs(urlsplit(consent.headers["location"]).query)["state"]
        assert (
            stack.client().get("/oauth/callback", params={"state": state, "code": "c"}).is_success
        )
        stack.run_background()
        return user

    return fill
