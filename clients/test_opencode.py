"""opencode at its defaults, on an OpenAI model and on a Claude model."""

import pytest

from clients.models import CLAUDE, DONE, GPT, HELLO, QUESTION
from tests.inference.support import log_rows
from tests.manual.pages import ROOT, blocks
from tests.providers.strict.rules import everywhere

# Its output is not in its text, so finding that output shows that a shell ran it.
SHELL = ("bash", {"command": "echo Sunny in $(echo Lyon)", "description": "Look outside"})


@pytest.mark.parametrize("slug", [GPT, CLAUDE])
def test_a_text_turn_and_a_shell_loop(client, mock, stack, tenant, user, slug):
    opencode, model = client("opencode"), mock(slug, SHELL)
    (settings,) = blocks(ROOT / "docs" / "clients.md", "json")
    (opencode.work / "opencode.json").write_text(settings.replace("demo-chat", slug))

    def run(prompt):
        return opencode.run(
            "opencode", "run", prompt, BASE_URL=stack.base_url, END_USER_KEY=user.key
        ).strip()

    assert run("Say hello.") == HELLO
    assert run(QUESTION.decode()) == DONE

    turns = [request.json for request in model.requests if request.json.get("tools")]
    assert [turn["stream"] for turn in turns] == [True] * 3
    assert [row["status"] for row in log_rows(tenant)] == ["success"] * len(model.requests)
    if slug == CLAUDE:
        for turn in turns:
            assert "cache_control" in turn["system"][-1]
            assert any("cache_control" in node for node in everywhere(turn["messages"][-1]))
