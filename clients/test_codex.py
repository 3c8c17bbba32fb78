"""Codex at its defaults, with every protocol behind the gateway."""

import json

import pytest

from tests.dialects.responses import vendor
from tests.inference.support import log_rows
from tests.support.callers import created
from tests.support.vendors import PROTOCOLS, says, serve_as

# Codex chooses its tools by the model's name. None is its default, which it is not told.
NAMES = {"unknown": "house-model", "gpt-5.5": "gpt-5.5", "default": None}
DEFAULT_MODEL = "gpt-6.3-astra"
# Its output is not in its text, so finding that output shows that a shell ran it.
COMMAND, OUTPUT = "echo toll$((6 * 7))", b"toll42"
SCRIPT = f'text(await tools.exec_command({{cmd: "{COMMAND}"}}))'
CONFIG = """
model_provider = "tollgate"

[model_providers.tollgate]
name = "Tollgate"
base_url = "{}/v1"
env_key = "TOLLGATE_KEY"

[analytics]
enabled = false
"""


@pytest.fixture
def codex(client, stack):
    installed = client("codex")
    (installed.home / ".codex").mkdir()
    (installed.home / ".codex" / "config.toml").write_text(CONFIG.format(stack.base_url))

    def run(key, model, prompt):
        command = ("codex", "exec", "--skip-git-repo-check", *(("-m", model) if model else ()))
        return installed.run(*command, prompt, TOLLGATE_KEY=key).strip()

    return run


@pytest.fixture
def serve(stack, tenant, provider):
    """The catalog is shared, so a model has to give up its well-known slug after each test."""
    served = []

    def add(protocol, slug):
        if protocol == "responses":
            served.append(vendor.serve_natively(provider, tenant, slug, slug=slug))
        else:
            served.append(serve_as(protocol, provider, tenant, slug=slug))

    yield add
    for model in served:
        assert stack.admin.delete(f"/v1/admin/models/{model.id}").is_success


def replies(protocol, is_scripted):
    """A text, a shell call and a text. Codex's default model reaches the shell through a script."""
    if protocol == "responses":
        asked = vendor.call(
            *(("exec", SCRIPT) if is_scripted else ("exec_command", {"cmd": COMMAND}))
        )
        turns = [vendor.message("Hello.")], [vendor.reasoning(), asked], [vendor.message("Done.")]
        return [vendor.answers(*items) for items in turns]
    asked = ("exec", {"input": SCRIPT}) if is_scripted else ("exec_command", {"cmd": COMMAND})
    calling = says(protocol, calls=[asked], thought="Run it.")
    return [says(protocol, "Hello."), calling, says(protocol, "Done.")]


@pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)
@pytest.mark.parametrize("protocol", [*PROTOCOLS, "responses"])
def test_a_text_turn_and_a_shell_loop(codex, serve, tenant, provider, protocol, name):
    serve(protocol, name or DEFAULT_MODEL)
    user = tenant.new_end_user()
    created(tenant.http.post(f"{user.path}/budget", json={"max_usd": 5}))
    provider.enqueue(*replies(protocol, is_scripted=name is None))

    assert codex(user.key, name, "Say hello.") == "Hello."
    assert codex(user.key, name, "Run the command.") == "Done."

    assert [OUTPUT in request.body for request in provider.requests] == [False, False, True]
    assert [row["status"] for row in log_rows(tenant)] == ["success"] * 3
    if protocol == "responses":
        assert vendor.ENCRYPTED.encode() in provider.requests[2].body


def test_the_demo_provider_completes_a_turn(codex, seeded):
    assert "Is anybody there?" in codex(seeded.end_user_key, "demo-chat", "Is anybody there?")


def test_a_task_goes_to_a_sub_agent_and_its_answer_comes_back(codex, serve, tenant, provider):
    serve("anthropic", DEFAULT_MODEL)
    spawn = ("collaboration__spawn_agent", {"task_name": "sum", "message": "Add them up."})
    wait = ("collaboration__wait_agent", {"timeout_ms": 10_000})

    def reply(request):
        heard = json.dumps(request.json["messages"])
        if "Task name: /root/sum" in heard:
            return says("anthropic", "Forty-two.")
        if "Forty-two." in heard:
            return says("anthropic", "Done.")
        return says("anthropic", calls=[wait if "tool_result" in heard else spawn])

    provider.always(reply)

    assert codex(tenant.key, None, "Delegate it.") == "Done."
    assert any(
        b"Payload:" in sent.body and b"Add them up." in sent.body for sent in provider.requests
    )


def test_tool_search_and_the_patch_tool_are_translated(codex, serve, tenant, provider):
    serve("gemini", "gpt-5.5")
    patch = "*** Begin Patch\n*** Add File: a.txt\n+a\n*** End Patch\n"
    calls = [("tool_search", {"query": "goal"}), ("apply_patch", {"input": patch})]
    provider.enqueue(*(says("gemini", calls=[call]) for call in calls), says("gemini", "Done."))

    assert codex(tenant.key, "gpt-5.5", "Add a file.") == "Done."

    assert [b"goals__get_goal" in sent.body for sent in provider.requests] == [False, True, True]
    # By default Codex may not write, so a valid patch ends in a request for approval.
    assert "approval request" in json.dumps(provider.requests[2].json["contents"][-1])
