import json
import secrets
from datetime import timedelta

import pytest
import time_machine

from tests.assistants.agents.steps import (
    ASK_USER,
    CLIENT_TOOL,
    LOOK_UP,
    events,
    function,
    last_sent,
    money,
    new_collection,
    tool_results,
)
from tests.inference.support import HELLO, refusal
from tests.metering.billing.books import (
    assert_books_balance,
    logs_of,
    stored_holds,
    user_with_budget,
)
from tests.providers.reference import assert_openai_schema
from tests.support.callers import created
from tests.support.provider import CUT, TEXT, Gate, Reply, chat, error, like_openai, usage
from tollgate.base import clock
from tollgate_cli.local import demo_provider

# What the scripted provider's 10 tokens in and 5 out cost, in micro-dollars.
STEP = 20


@pytest.fixture
def agent(new_agent, hook):
    hook.always(Reply(b"shipped"))
    return new_agent(protocol_functions=[function(hook.url)], max_steps=3)


def test_the_agent_gives_defaults_and_the_caller_overrides(tenant, provider, model, new_agent):
    agent = new_agent(
        system_prompt="Be brief.", temperature=0.2, top_p=0.5, top_k=40, max_completion_tokens=9
    )
    body = {"model": agent, "prompt": "Hello", "top_p": 1, "max_tokens": 50, "metadata": {"a": "b"}}
    answer = created(tenant.http.post("/v1/chat/completions", json=body | {"min_p": 0.1}))
    assert (answer["model"], answer["choices"][0]["message"]["content"]) == (agent, TEXT)
    sent = last_sent(provider)
    assert (sent.pop("max_tokens", None) or sent.pop("max_completion_tokens")) == 50
    assert sent == {
        "model": model.provider_model_id,
        "messages": [{"role": "system", "content": "Be brief."}, *HELLO],
        "temperature": 0.2,
        "top_p": 1,
        "top_k": 40,
        "min_p": 0.1,
    }


def test_what_an_agent_cannot_do_is_refused_by_name(tenant, provider, agent):
    clashing = {"type": "function", "function": {"name": "order_status"}}
    cases = [("n", 2), ("prompt", "Hi"), ("messages", []), ("metadata", "x"), ("tools", [clashing])]
    for name, value in cases:
        assert refusal(tenant.chat(agent, **{name: value})) == (422, "validation_error", name)
    assert provider.requests == []


def test_each_step_is_billed_and_the_reply_sums_them(stack, tenant, provider, agent):
    provider.enqueue(chat("Let me look.", tool_calls=[LOOK_UP, LOOK_UP]), chat(usage=usage(30, 7)))
    response = tenant.chat(agent)
    answer = created(response)
    assert answer["choices"][0]["message"]["content"] == TEXT
    assert not answer["choices"][0]["message"].get("tool_calls")
    assert (answer["usage"]["prompt_tokens"], answer["usage"]["completion_tokens"]) == (40, 12)
    assert float(response.headers["tollgate-cost-usd"]) == 0.000064
    assert money(tenant) == (64, 0)
    assert tool_results(provider) == ["shipped", "shipped"]
    stack.settle()
    rows = logs_of(tenant)
    assert [(r["request_type"], r["metadata"]["agent_id"]) for r in rows] == [("agent", agent)] * 2
    assert_openai_schema("CreateChatCompletionResponse", answer)


def test_the_steps_stream_as_one_completion(tenant, provider, agent):
    gate = Gate()
    provider.enqueue(chat("Let me look.", tool_calls=[LOOK_UP]), chat("It has", gate, " shipped."))
    options = {"model": agent, "messages": HELLO, "stream_options": {"include_usage": True}}
    chunks = []
    with tenant.openai.chat.completions.stream(**options) as stream:
        for event in stream:
            if event.type == "chunk":
                chunks.append(event.chunk.to_dict())
            elif event.type == "content.delta" and event.snapshot.endswith("It has"):
                gate.release()
        answer = stream.get_final_completion()
    (choice,) = answer.choices
    assert choice.message.content == "Let me look.\n\nIt has shipped."
    assert (choice.finish_reason, choice.message.tool_calls) == ("stop", None)
    assert answer.usage.total_tokens == 30
    assert len({(chunk["id"], chunk["model"]) for chunk in chunks}) == 1
    assert [c["servertool"]["state"] for c in chunks if "servertool" in c] == [
        "Created",
        "Completed",
    ]
    assert money(tenant) == (2 * STEP, 0)
    for chunk in chunks:
        assert_openai_schema("CreateChatCompletionStreamResponse", chunk)


def test_a_call_that_arrives_in_fragments_and_without_an_id_is_run(tenant, provider, hook, agent):
    opening = {"type": "function", "function": {"name": "order_status"}}
    pieces = [opening, *({"function": {"arguments": c}} for c in json.dumps(LOOK_UP[1]))]
    deltas = [{"tool_calls": [{"index": 0, **piece}]} for piece in pieces]
    stream = demo_provider.events("m", deltas, "tool_calls", usage(1, 1))
    provider.enqueue(Reply(list(stream), headers={"content-type": "text/event-stream"}))
    assert events(tenant.chat(agent, stream=True))[-1] == "[DONE]"
    assert hook.requests[0].json["function"]["content"] == LOOK_UP[1]
    *_, turn, result = last_sent(provider)["messages"]
    assert turn["tool_calls"][0]["id"] == result["tool_call_id"] != ""


def test_chatter_between_steps_does_not_spoil_streamed_json(tenant, provider, agent):
    provider.enqueue(chat("Let me look.", tool_calls=[LOOK_UP]), chat('{"ok":', " true}"))
    chunks = events(tenant.chat(agent, stream=True, response_format={"type": "json_object"}))[:-1]
    assert "".join(c["choices"][0]["delta"].get("content", "") for c in chunks) == '{"ok": true}'


def test_a_model_that_never_stops_calling_is_stopped(tenant, provider, hook, agent):
    provider.always(chat(tool_calls=[LOOK_UP]))
    (choice,) = created(tenant.chat(agent, tool_choice="required"))["choices"]
    assert choice["finish_reason"] == "length"
    assert "tool_calls" not in choice["message"]
    assert [r.json.get("tool_choice") for r in provider.requests] == ["required", None, "none"]
    assert len(hook.requests) == 2


def test_a_turn_runs_a_bounded_number_of_calls(tenant, provider, hook, agent):
    provider.enqueue(chat(tool_calls=[LOOK_UP] * 17))
    created(tenant.chat(agent))
    assert len(hook.requests) == 16
    assert tool_results(provider)[16].startswith("Error: only 16 calls")


def test_a_run_ends_at_its_timeout(tenant, provider, hook, new_agent):
    agent = new_agent(protocol_functions=[function(hook.url)], timeout_seconds=0.3)
    provider.always(chat(tool_calls=[LOOK_UP]))
    hook.always(Reply([Gate()]))
    assert refusal(tenant.chat(agent))[:2] == (504, "provider_timeout")
    assert money(tenant)[1] == 0


@pytest.mark.parametrize("streamed", [False, True])
def test_server_and_client_tools_mix_and_no_call_is_repeated(
    tenant, provider, hook, agent, streamed
):
    user = tenant.new_end_user()
    completions = user.openai.chat.completions
    strict = {"type": "function", "function": CLIENT_TOOL["function"] | {"strict": True}}

    def ask(messages):
        if not streamed:
            return completions.create(model=agent, messages=messages, tools=[strict]).choices[0]
        with completions.stream(model=agent, messages=messages, tools=[strict]) as stream:
            return stream.get_final_completion().choices[0]

    provider.enqueue(chat(tool_calls=[LOOK_UP]), chat(tool_calls=[LOOK_UP, ASK_USER]))
    paused = ask(HELLO)
    (call,) = paused.message.tool_calls
    assert (paused.finish_reason, call.function.name) == ("tool_calls", "ask_user")

    result = {"role": "tool", "tool_call_id": call.id, "content": "yes"}
    assert ask([*HELLO, paused.message, result]).message.content == TEXT
    sent = last_sent(provider)["messages"]
    asked = [call["id"] for message in sent for call in message.get("tool_calls", ())]
    assert [message["tool_call_id"] for message in sent if message["role"] == "tool"] == asked
    assert tool_results(provider) == ["shipped", "shipped", "yes"]
    assert len(hook.requests) == 2


def test_kept_steps_are_their_end_users_alone_and_expire(tenant, provider, agent):
    user, other = tenant.new_end_user(), tenant.new_end_user()
    provider.enqueue(chat(tool_calls=[LOOK_UP, ASK_USER]))
    turn = created(user.chat(agent, tools=[CLIENT_TOOL]))["choices"][0]["message"]
    result = {"role": "tool", "tool_call_id": turn["tool_calls"][0]["id"], "content": "yes"}

    def results_for(caller):
        created(caller.chat(agent, messages=[*HELLO, turn, result], tools=[CLIENT_TOOL]))
        return tool_results(provider)

    assert results_for(other) == ["yes"]
    assert results_for(user) == ["shipped", "yes"]
    with time_machine.travel(clock.now() + timedelta(hours=25)):
        assert results_for(user) == ["yes"]


def test_a_later_failure_ends_the_stream_with_an_error(tenant, provider, agent):
    provider.enqueue(error(400))
    assert refusal(tenant.chat(agent, stream=True))[:2] == (400, "invalid_request")
    provider.enqueue(chat(tool_calls=[LOOK_UP]), error(400))
    assert events(tenant.chat(agent, stream=True))[-1]["error"]["code"] == "invalid_request"
    assert money(tenant) == (STEP, 0)
    provider.enqueue(chat(tool_calls=[LOOK_UP]), chat("It has", CUT))
    assert events(tenant.chat(agent, stream=True))[-1]["error"]["code"] == "provider_error"
    assert money(tenant)[1] == 0


def test_a_budget_binds_each_step_and_nothing_is_held_while_a_tool_runs(
    tenant, provider, hook, agent
):
    user, held = user_with_budget(tenant, 0.01), []
    hook.always(lambda _: held.append(money(tenant)[1]) or Reply(b"long " * 20_000))
    provider.enqueue(chat(tool_calls=[LOOK_UP]))
    assert refusal(user.chat(agent))[:2] == (402, "budget_exhausted")
    assert (held, len(provider.requests), money(tenant)) == ([0], 1, (STEP, 0))


def test_a_caller_who_leaves_pays_for_the_steps_so_far(stack, tenant, provider, agent):
    gate, body = Gate(), {"model": agent, "messages": HELLO, "stream": True}
    provider.enqueue(chat(tool_calls=[LOOK_UP]), chat("It", gate, *[" and"] * 50))
    with tenant.http.stream("POST", "/v1/chat/completions", json=body) as response:
        next(line for line in response.iter_lines() if '"It"' in line)
    gate.release()
    stack.settle()
    assert assert_books_balance(tenant) > STEP * 1000
    assert (len(logs_of(tenant)), stored_holds(tenant)) == (2, ())


def test_a_run_counts_as_one_request(tenant, provider, hook, new_agent):
    user = tenant.new_end_user()
    created(tenant.http.put(f"{user.path}/rate-limits", json={"rpd_limit": 1}))
    agent = new_agent(
        protocol_functions=[function(hook.url)],
        collection_ids=[new_collection(tenant, provider, greetings="Hello there")],
    )
    provider.enqueue(like_openai, chat(tool_calls=[LOOK_UP]))
    assert user.chat(agent).status_code == 200
    assert refusal(user.chat(agent))[:2] == (429, "rate_limited")


def test_passages_open_the_last_user_message(tenant, provider, new_agent):
    documents = {"refunds": "Refunds take five days.", "parking": "Park behind our shop."}
    collection_id = new_collection(tenant, provider, **documents)
    agent = new_agent(collection_ids=[collection_id])
    question = {"type": "text", "text": "How many days do refunds take?"}
    history = [*HELLO, {"role": "assistant", "content": "Hi"}]
    created(tenant.chat(agent, messages=[*history, {"role": "user", "content": [question]}]))
    *earlier, last = last_sent(provider)["messages"]
    passages, asked = last["content"]
    assert (earlier, asked) == (history, question)
    assert documents["refunds"] in passages["text"]
    assert documents["parking"] not in passages["text"]

    tenant.http.delete(f"{tenant.path}/collections/{collection_id}")
    created(tenant.chat(agent, question["text"]))
    assert last_sent(provider)["messages"] == [{"role": "user", "content": question["text"]}]


def test_steps_are_kept_only_in_proportion_to_what_was_paid(
    stack, tenant, provider, hook, new_agent
):
    agent = new_agent(protocol_functions=[function(hook.url)])
    hook.always(Reply(secrets.token_hex(100_000).encode()))
    for prompt_tokens, kept in ((10, 0), (20_000, 1)):
        provider.enqueue(chat(tool_calls=[LOOK_UP, ASK_USER], usage=usage(prompt_tokens, 5)))
        created(tenant.chat(agent, tools=[CLIENT_TOOL]))
        assert len(stack.table_items(f"{tenant.id}#agent_pauses")) == kept
