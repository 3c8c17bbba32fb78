"""SDKs and frameworks at their defaults, on an OpenAI model and on a Claude model."""

import pytest

from clients.models import CLAUDE, DONE, GPT, HELLO
from tests.dialects.responses.vendor import ENCRYPTED
from tests.support.callers import created

# The group of each program, and the ways in which its library can reach the gateway.
PROGRAMS = {
    "with_langchain.py": ("python", "openai", "anthropic"),
    "with_llamaindex.py": ("python", "openai_like"),
    "with_openai_agents.py": ("python", "responses"),
    "with_ai_sdk.mjs": ("javascript", "responses", "chat", "anthropic"),
    "with_openai.mjs": ("javascript", "chat", "responses"),
    "with_anthropic.mjs": ("javascript", "messages"),
}
CASES = {"text": HELLO, "stream": HELLO, "tool_loop": DONE, "streamed_tool_loop": DONE}


@pytest.mark.parametrize("program", PROGRAMS)
def test_text_stream_and_tool_loop(client, mock, stack, tenant, user, program):
    group, *ways = PROGRAMS[program]
    gpt, claude = mock(GPT), mock(CLAUDE)

    results = client(group).program(
        program, GPT, CLAUDE, BASE_URL=stack.base_url, END_USER_KEY=user.key
    )

    assert results == {f"{way} {model}": CASES for way in ways for model in (GPT, CLAUDE)}
    stack.settle()
    # No call was refused and tried again, and each was charged.
    assert len(gpt.requests) == len(claude.requests) == 6 * len(ways)
    rows = created(tenant.http.get(f"{tenant.path}/logs?limit=100"))["data"]
    charged = [row for row in rows if float(row["price_usd"]) > 0]
    assert [row["status"] for row in charged] == ["success"] * 12 * len(ways)
    # The model's reasoning comes back to it with the tool's result.
    assert [ENCRYPTED.encode() in each.body for each in gpt.with_findings()] == [True] * 2 * len(
        ways
    )
    assert [b'"bound' in each.body for each in claude.with_findings()] == [True] * 2 * len(ways)
