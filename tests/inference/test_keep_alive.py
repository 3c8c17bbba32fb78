"""Streams that are slow to start or to go on, and replies that take long."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.assistants.agents.steps import LOOK_UP, function
from tests.inference.support import HELLO, add_fallback, log_rows, refusal, streamed
from tests.support.provider import CUT, TEXT, Gate, Reply, chat, error
from tollgate.inference import caller, keep_alive

PINGS = (": keep-alive", 'data: {"type":"ping"}')


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(keep_alive, "SILENCE_SECONDS", 0.02)


@contextmanager
def lines_of(holder, model, dialect="chat/completions"):
    prompt = {"input": "Hello"} if dialect == "responses" else {"messages": HELLO, "max_tokens": 50}
    body = {"model": model, "stream": True, **prompt}
    with holder.http.stream("POST", f"/v1/{dialect}", json=body) as reply:
        assert reply.status_code == 200
        yield (line for line in reply.iter_lines() if line.startswith((":", "data:")))


def pass_while_pinged(gate, lines):
    """Pings that were sent before the gate was reached prove nothing, so it waits for many."""
    gate.wait_until_reached()
    in_a_row = 0
    while in_a_row < 10:
        in_a_row = in_a_row + 1 if next(lines) in PINGS else 0
    gate.release()


@pytest.mark.parametrize(
    ("dialect", "ending"),
    [
        ("chat/completions", "[DONE]"),
        ("messages", "message_stop"),
        ("responses", "response.completed"),
    ],
)
def test_a_stream_is_kept_alive_before_and_after_its_first_token(
    tenant, provider, model, impatient, dialect, ending
):
    before, after = Gate(), Gate()
    provider.enqueue(chat(before, "first", after, "second"))
    with lines_of(tenant, model.slug, dialect) as lines:
        pass_while_pinged(before, lines)
        assert any('"first"' in line for line in lines)
        pass_while_pinged(after, lines)
        rest = [line for line in lines if line not in PINGS]
    assert any('"second"' in line for line in rest)
    assert ending in rest[-1]
    assert [row["status"] for row in log_rows(tenant)] == ["success"]


def test_failover_works_after_the_first_keep_alive(
    tenant, provider, model, new_provider, impatient
):
    fallback, gate = add_fallback(tenant, model, new_provider()), Gate()
    provider.enqueue(streamed(b": only a comment\n\n", gate, CUT))
    with lines_of(tenant, model.slug) as lines:
        pass_while_pinged(gate, lines)
        assert "data: [DONE]" in lines
    assert [row["provider_id"] for row in log_rows(tenant)] == [fallback["id"]]


def test_a_late_failure_is_an_event_and_an_early_one_a_status(tenant, provider, model, request):
    provider.enqueue(error(400))
    assert refusal(tenant.chat(model, stream=True))[:2] == (400, "invalid_request")

    request.getfixturevalue("impatient")
    gate = Gate()
    provider.enqueue(Reply([gate, b'{"error": {"message": "No."}}'], 400))
    with lines_of(tenant, model.slug) as lines:
        pass_while_pinged(gate, lines)
        assert any('"code":"invalid_request"' in line for line in lines)


def test_the_sdk_reads_past_keep_alives(tenant, provider, model, impatient):
    provider.enqueue(lambda request: time.sleep(0.1) or chat())
    with tenant.openai.chat.completions.stream(model=model.slug, messages=HELLO) as stream:
        assert stream.get_final_completion().choices[0].message.content == TEXT


def test_an_agent_is_kept_alive_through_its_worker_and_its_tools(
    tenant, provider, model, new_provider, allow_private_urls, impatient
):
    worker, tool, asking, running = new_provider(), new_provider(), Gate(), Gate()
    agent = tenant.new_agent(model, worker_url=worker.url, protocol_functions=[function(tool.url)])
    worker.enqueue(Reply([asking, b"{}"]))
    tool.enqueue(Reply([running, b"shipped"]))
    provider.enqueue(chat(tool_calls=[LOOK_UP]))
    with lines_of(tenant, agent) as lines:
        pass_while_pinged(asking, lines)
        assert any('"Created"' in line for line in lines)
        pass_while_pinged(running, lines)
        assert "data: [DONE]" in lines


def test_a_slow_answer_is_not_abandoned_for_a_backup(
    tenant, provider, model, new_provider, monkeypatch
):
    """The clock is moved on by 150 s between the provider's headers and its body."""
    spare, gate, monotonic = new_provider(), Gate(), time.monotonic
    add_fallback(tenant, model, spare)
    provider.enqueue(lambda request: Reply([b" ", gate, b" ", *chat()(request).body]))
    with ThreadPoolExecutor() as pool:
        call = pool.submit(tenant.chat, model)
        gate.wait_until_reached()
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 150)
        gate.release()
        assert call.result().headers["tollgate-provider"] == model.provider_slug
    assert not spare.requests


def test_only_a_stream_may_outlast_the_idle_limit(tenant, provider, model, monkeypatch):
    agent = tenant.new_agent(model, timeout_seconds=840)
    monkeypatch.setattr(caller, "LONGEST_SILENCE_SECONDS", 0.2)
    provider.always(chat("first", Gate(), "second"))
    assert refusal(tenant.chat(model))[:2] == (504, "provider_timeout")
    assert "Set `stream`" in tenant.chat(agent).json()["error"]["message"]

    provider.always(lambda request: time.sleep(0.3) or chat())
    assert tenant.chat(agent, stream=True).text.endswith("data: [DONE]\n\n")
