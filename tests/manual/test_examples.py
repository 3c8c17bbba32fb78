"""The examples in the README and the manual do what they say."""

import asyncio
import json
import os
import re
import shlex
import subprocess

import bcrypt
import click
import pytest
import standardwebhooks

from tests.assistants.mcp_apps.steps import register
from tests.manual.pages import PAGES, ROOT, blocks, commands
from tests.support.callers import created
from tollgate_cli.local import demo_provider
from tollgate_cli.main import main

# The shell variable that a page's later commands expect the reply of each path in.
REMEMBERED = {
    "agents": ("AGENT_ID", "id"),
    "collections": ("COLLECTION_ID", "id"),
    "end-users": ("END_USER_ID", "id"),
}


def pages_with(wanted):
    return pytest.mark.parametrize("page", list(filter(wanted, PAGES)), ids=lambda page: page.name)


def curl_commands(page):
    return [command for command in commands(page) if command.startswith("curl")]


def python_on(name):
    return "\n".join(blocks(ROOT / name, "python"))


@pytest.fixture
def end_user(stack, tenant, seeded):
    configs = f"/v1/platforms/{seeded.platform_id}/llm-configs"
    (demo,) = stack.client(seeded.platform_key).get(configs).json()["data"]
    tenant.add_provider_key(demo["provider_id"], demo_provider.API_KEY)
    tenant.fund(100)
    return tenant.new_end_user()


@pages_with(curl_commands)
def test_curl_examples(stack, tenant, end_user, page, allow_private_urls):
    variables = {
        "PATH": os.environ["PATH"],
        "BASE_URL": stack.base_url,
        "P": stack.base_url + tenant.path,
        "ADMIN_KEY": stack.admin_key,
        "PLATFORM_ID": tenant.id,
        "PLATFORM_KEY": tenant.key,
        "END_USER_ID": end_user.id,
        "END_USER_KEY": end_user.key,
    }
    for command in curl_commands(page):
        url = re.search(r"\$(P|BASE_URL)\b[^\s\"]*", command)
        assert url, f"An example must call the gateway: {command}"
        script = "set -u; " + command.replace("curl", "curl -sS --fail-with-body", 1)
        ran = subprocess.run(["bash", "-c", script], env=variables, cwd=ROOT, capture_output=True)
        assert ran.returncode == 0, (command, ran.stdout, ran.stderr)
        if remembered := REMEMBERED.get(url[0].rpartition("/")[2]):
            variables[remembered[0]] = json.loads(ran.stdout)[remembered[1]]


@pytest.mark.parametrize("name", ["README.md", "docs/inference.md"])
def test_the_sdk_examples(stack, end_user, name, capsys):
    exec(python_on(name), {"base_url": stack.base_url, "end_user_key": end_user.key})
    assert "You said: Hello" in capsys.readouterr().out


def test_the_signature_examples(stack, tenant, end_user, new_provider, allow_private_urls):
    def post(path, **fields):
        return created(tenant.http.post(tenant.path + path, json=fields))

    def received():
        call = receiver.requests[-1]
        headers = {name.title(): value for name, value in call.headers.items()}
        return {"raw_body": call.body, "headers": headers}

    receiver = new_provider()
    names = {"hook_key": post("/hook-key")["hook_key"], "bcrypt": bcrypt}
    end_user.chat(post("/agents", name="A", model="demo-chat", worker_url=receiver.url)["id"])
    names |= received() | {"standardwebhooks": standardwebhooks}
    exec(python_on("docs/agents.md"), names)
    assert (names["call"]["event"]["name"], names["is_genuine"]) == ("message.received", True)

    stack.skip_background()
    names = {"secret": post("/webhooks", url=receiver.url, events=["budget.topped_up"])["secret"]}
    post(f"/end-users/{end_user.id}/budget", max_usd=1)
    post(f"/end-users/{end_user.id}/budget/topup", amount_usd=1)
    stack.run_background()
    names |= received()
    exec(python_on("docs/webhooks.md"), names)
    assert names["event"]["event_type"] == "budget.topped_up"


def test_the_mcp_example(stack, tenant, end_user, allow_private_urls, capsys):
    from tests.assistants.mcp_apps.servers import RealServer  # Slow to import.

    server, names = RealServer(), {}
    try:
        register(tenant, server.url)
        exec(python_on("docs/mcp.md"), names)
        asyncio.run(names["add"](stack.base_url, end_user.key))
    finally:
        server.close()
    assert "text='42'" in capsys.readouterr().out


def test_the_example_of_a_test(tenant, model):
    names = {}
    exec(python_on("docs/local-development.md"), names)
    names["test_a_revoked_key_is_refused"](tenant, model)


@pages_with(lambda page: any("tollgate " in command for command in commands(page)))
def test_tollgate_commands_name_real_options(page):
    """What the commands do is tested in tests/stack, tests/catalog and tests/deploy."""
    for words in (shlex.split(command, comments=True) for command in commands(page)):
        words = [word for word in words if not re.match(r"[A-Z_]+=", word)]
        if words[0] == "tollgate":
            command = main.get_command(click.Context(main), words[1])
            options = {name for parameter in command.params for name in parameter.opts}
            assert {word for word in words if word.startswith("-")} <= options, words


@pages_with(lambda page: True)
def test_links_lead_somewhere_and_json_parses(page):
    for text in blocks(page, "json"):
        json.loads(text)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
