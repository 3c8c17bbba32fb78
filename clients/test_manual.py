"""The set-ups in docs/clients.md work as written, on the demo provider."""

import re

import pytest

from tests.manual.pages import ROOT, blocks

PAGE = ROOT / "docs" / "clients.md"
ECHO = re.compile(r"You said: Hello\s*$")
GROUPS = {"py": "python", "mjs": "javascript"}
PROGRAMS = [
    pytest.param(suffix, block, id=f"{language}-{number}")
    for language, suffix in (("python", "py"), ("js", "mjs"))
    for number, block in enumerate(blocks(PAGE, language), 1)
]


@pytest.fixture
def exported(stack, seeded):
    return {"BASE_URL": stack.base_url, "END_USER_KEY": seeded.end_user_key}


def command(program):
    return re.search(rf"`({program} \w+ Hello)`", PAGE.read_text())[1].split()


@pytest.mark.parametrize(("suffix", "block"), PROGRAMS)
def test_a_program(client, exported, suffix, block):
    installed, name = client(GROUPS[suffix]), f"example.{suffix}"
    (installed.work / name).write_text(block)
    assert ECHO.search(installed.script(name, **exported))


def test_codex(client, exported, stack):
    codex, (settings,) = client("codex"), blocks(PAGE, "toml")
    settings = settings.replace("http://127.0.0.1:8787", stack.base_url)
    (codex.home / ".codex").mkdir()
    (codex.home / ".codex" / "config.toml").write_text(f"{settings}[analytics]\nenabled = false\n")
    codex.run("git", "init")
    assert ECHO.search(codex.run(*command("codex"), **exported))


def test_opencode(client, exported):
    opencode, (settings,) = client("opencode"), blocks(PAGE, "json")
    (opencode.work / "opencode.json").write_text(settings)
    assert ECHO.search(opencode.run(*command("opencode"), **exported))


def test_claude_codes_variables_with_the_sdk_that_it_is_built_on(client, exported):
    python, (variables,) = client("python"), blocks(PAGE, "sh")
    (python.work / "example.py").write_text(
        "import anthropic, os\n"
        "model, asked = os.environ['ANTHROPIC_MODEL'], [{'role': 'user', 'content': 'Hello'}]\n"
        "client = anthropic.Anthropic()\n"
        "reply = client.messages.create(model=model, max_tokens=64, messages=asked)\n"
        "print(reply.content[0].text)"
    )
    assert ECHO.search(python.run("sh", "-c", f"{variables}python example.py", **exported))
