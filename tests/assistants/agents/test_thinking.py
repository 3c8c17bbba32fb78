"""Agents on a model that refuses signed thinking once anything before it has changed."""

import hashlib
import json

import pytest

from tests.assistants.agents.steps import (
    ASK_USER,
    CLIENT_TOOL,
    LOOK_UP,
    function,
    last_sent,
    new_collection,
    rewrites,
)
from tests.dialects.messages.steps import WEATHER, ask, message_of
from tests.providers import dialects
from tests.providers.calls import tool_call
from tests.support.callers import created
from tests.support.provider import Reply, error
from tests.support.vendors import says, serve_as

QUESTION = {"role": "user", "content": "How much leave do staff get?"}
AGAIN = {"role": "user", "content": "And do staff get more leave later?"}


def signature_for(body, messages):
    read = [body.get("system"), body.get("tools"), messages]
    return hashlib.sha256(json.dumps(read, sort_keys=True).encode()).hexdigest()


def thinking_in(body):
    """Each block's place and signature."""
    return [
        (index, block["signature"])
        for index, message in enumerate(body["messages"])
        for block in message["content"]
        if isinstance(block, dict) and block["type"] == "thinking"
    ]


def claude(text="", calls=()):
    def reply(request):
        body = request.json
        for index, signature in thinking_in(body):
            if signature != signature_for(body, body["messages"][:index]):
                return error(400, "The block is bound to a different conversation.")
        answer = says("anthropic", text, calls=calls, thought="Hmm.")(request)
        whole = b"".join(answer.body) if body.get("stream") else json.dumps(answer.body).encode()
        signed = signature_for(body, body["messages"])
        whole = whole.replace(dialects.SIGNATURE.encode(), signed.encode())
        return Reply(whole, headers=answer.headers)

    return reply


@pytest.fixture
def model(provider, tenant):
    return serve_as("anthropic", provider, tenant, "claude-opus-5-5")


def turn(tenant, agent, *messages, **fields):
    return created(tenant.chat(agent, messages=messages, **fields))["choices"][0]["message"]


def results_of(message):
    return [
        {"role": "tool", "tool_call_id": c["id"], "content": "yes"} for c in message["tool_calls"]
    ]


def test_thinking_goes_back_while_nothing_before_it_has_changed(tenant, provider, new_agent):
    agent = new_agent(system_prompt="Be brief.")
    provider.always(claude("25 days."))
    first = turn(tenant, agent, QUESTION)
    second = turn(tenant, agent, QUESTION, first, AGAIN)
    turn(tenant, agent, QUESTION, first, AGAIN, second, AGAIN)
    assert len(thinking_in(last_sent(provider))) == 2

    created(tenant.http.patch(f"{tenant.path}/agents/{agent}", json={"system_prompt": "Be kind."}))
    turn(tenant, agent, QUESTION, first, AGAIN, second, AGAIN)
    assert not thinking_in(last_sent(provider))


def test_the_second_turn_with_a_collection(tenant, provider, new_provider, new_agent):
    collection = new_collection(tenant, new_provider(), leave="Staff get 25 days of leave.")
    agent = new_agent(collection_ids=[collection], min_score=0)
    provider.enqueue(claude("25 days."), claude(calls=(ASK_USER,)), claude("No."))
    history = [QUESTION, turn(tenant, agent, QUESTION, tools=[CLIENT_TOOL]), AGAIN]
    assert "25 days of leave" in json.dumps(last_sent(provider))
    asking = turn(tenant, agent, *history, tools=[CLIENT_TOOL])

    # As from a client that returns only what OpenAI's format has: the id carries the thinking.
    bare = {"role": "assistant", "content": "", "tool_calls": asking["tool_calls"]}
    turn(tenant, agent, *history, bare, *results_of(asking), tools=[CLIENT_TOOL])
    assert [index for index, _ in thinking_in(last_sent(provider))] == [3]


@pytest.mark.parametrize("stream", [False, True])
def test_the_second_turn_with_a_collection_in_messages(
    tenant, provider, new_provider, new_agent, stream
):
    def said(*messages):
        reply = ask(tenant, agent, messages=messages, tools=[WEATHER], stream=stream)
        return {"role": "assistant", "content": message_of(reply)["content"]}

    collection = new_collection(tenant, new_provider(), leave="Staff get 25 days of leave.")
    agent = new_agent(collection_ids=[collection], min_score=0)
    provider.enqueue(claude("25 days."), claude(calls=(("weather", {}),)), claude("No."))
    first = said(QUESTION)
    assert first["content"][0]["type"] == "thinking"
    asking = said(QUESTION, first, AGAIN)
    result = {"type": "tool_result", "tool_use_id": asking["content"][-1]["id"], "content": "Sun"}
    said(QUESTION, first, AGAIN, asking, {"role": "user", "content": [result]})
    assert [index for index, _ in thinking_in(last_sent(provider))] == [3]


def test_a_routers_thinking_from_before_the_latest_passages_is_left_out(
    tenant, provider, new_provider, new_agent
):
    routed = serve_as("openai", provider, tenant, "anthropic/claude-opus-5.5").slug
    collection = new_collection(tenant, new_provider(), leave="Staff get 25 days of leave.")
    signed = {"type": "reasoning.text", "signature": "s", "format": "anthropic-claude-v1"}
    answer = {"role": "assistant", "content": "25 days.", "reasoning_details": [signed]}
    asking = answer | {"tool_calls": [tool_call("call_1", "ask_user", "{}")]}
    history = [QUESTION, answer, AGAIN, asking, *results_of(asking)]
    for collections, kept in (([collection], [3]), ([], [1, 3])):
        agent = new_agent(model=routed, collection_ids=collections)
        turn(tenant, agent, *history, tools=[CLIENT_TOOL])
        sent = last_sent(provider)["messages"]
        assert [at for at, message in enumerate(sent) if "reasoning_details" in message] == kept


def test_passages_follow_a_cache_point_so_that_the_next_turn_can_read_it(
    tenant, provider, new_provider, new_agent
):
    collection = new_collection(tenant, new_provider(), leave="Staff get 25 days of leave.")
    provider.always(claude("25 days."))
    marked = QUESTION | {"cache_control": {"type": "ephemeral"}}
    turn(tenant, new_agent(collection_ids=[collection], min_score=0), marked)
    cached, passages = (part for m in last_sent(provider)["messages"] for part in m["content"])
    assert (cached["text"], "cache_control" in cached) == (QUESTION["content"], True)
    assert "25 days of leave" in passages["text"]


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("tools", [[], [CLIENT_TOOL]], ids=["same tools", "fewer tools"])
def test_the_last_step(tenant, provider, hook, new_agent, tools, stream):
    agent = new_agent(protocol_functions=[function(hook.url)], max_steps=3)
    provider.enqueue(*[claude(calls=(LOOK_UP,))] * 2, claude("Shipped."))
    reply = tenant.chat(agent, tools=tools, stream=stream)
    assert (reply.status_code, "error" in reply.text) == (200, False)
    assert [len(thinking_in(sent.json)) for sent in provider.requests] == [0, 1, 0 if tools else 2]


def test_a_turn_after_hidden_steps_or_a_workers_rewrite(tenant, provider, hook, new_agent):
    agent = new_agent(protocol_functions=[function(hook.url)])
    provider.enqueue(claude(calls=(LOOK_UP,)))
    provider.always(claude("Shipped."))
    turn(tenant, agent, QUESTION, turn(tenant, agent, QUESTION), AGAIN)

    agent = new_agent(worker_url=hook.url)
    hook.enqueue(*(rewrites({"type": "add-system", "message": f"It is {n}:00."}) for n in (1, 2)))
    turn(tenant, agent, QUESTION, turn(tenant, agent, QUESTION), AGAIN)
    assert not thinking_in(last_sent(provider))
