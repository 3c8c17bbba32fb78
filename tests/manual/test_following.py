"""A reader starts `tollgate dev`, pastes what it prints, and follows the pages as written."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from tests.manual.pages import PAGES, README, ROOT, TUTORIAL, all_blocks, block_with
from tests.manual.terminal import Terminal
from tests.support.provider import Reply
from tollgate_cli.data_folder import Seeded
from tollgate_cli.local import demo_provider
from tollgate_cli.seed import Seeder, Upstream

pytestmark = pytest.mark.slow

# scripts/test-clients runs the blocks of clients.md, with the clients that they need.
OTHER_PAGES = [
    page
    for page in PAGES
    if page not in (README, TUTORIAL, ROOT / "docs/clients.md")
    and any(block.is_runnable for block in all_blocks(page))
]
README_SHELL = [block for block in all_blocks(README) if block.language == "sh"]


@pytest.fixture(scope="module")
def dev(tmp_path_factory):
    """What `scripts/dev` starts once it has installed, but on a free port."""
    if not shutil.which("jq"):
        pytest.skip("The manual's commands need jq.")
    clone = tmp_path_factory.mktemp("clone")
    (clone / ".venv").symlink_to(sys.prefix)
    for name in ("events", "examples"):
        shutil.copytree(ROOT / name, clone / name)
    command = [Path(sys.executable).with_name("tollgate"), "dev", "--port", "0"]
    own = {name: os.environ[name] for name in ("PATH", "HOME")}
    with subprocess.Popen(command, cwd=clone, env=own, stdout=subprocess.PIPE, text=True) as stack:
        try:
            lines = []
            for line in stack.stdout:
                lines.append(line)
                if line.startswith("curl"):
                    break
            _, _, to_paste = "".join(lines).partition("makes a call.\n")
            assert to_paste, lines
            yield SimpleNamespace(clone=clone, to_paste=to_paste)
        finally:
            stack.terminate()


@pytest.fixture
def terminal(dev, tmp_path):
    with closing(Terminal(dev.clone, tmp_path)) as terminal:
        printed, statuses = terminal.paste(dev.to_paste)
        assert statuses == [200] and printed.rstrip().endswith("data: [DONE]")
        yield terminal


@pytest.fixture
def after_the_readme(terminal):
    """On a platform like the first one, so that no page can lean on what another has made."""
    base_url, admin_key = terminal.paste("echo $BASE_URL $ADMIN_KEY")[0].split()
    seeded = Seeded(admin_key=admin_key)
    with closing(Seeder(base_url, seeded)) as seeder:
        providers = seeder.admin.get("/v1/admin/providers?limit=100").json()["data"]
        (url,) = (each["base_url"] for each in providers if each["slug"] == "demo")
        seeder.connect(Upstream("demo", "Demo", url, demo_provider.API_KEY, []))
    terminal.paste(
        f"PLATFORM_ID={seeded.platform_id} PLATFORM_KEY={seeded.platform_key}\n"
        "P=$BASE_URL/v1/platforms/$PLATFORM_ID TOLLGATE_PLATFORM_KEY=$PLATFORM_KEY"
    )
    terminal.follow(README_SHELL)
    return terminal


def test_the_pasted_variables_name_the_demo_end_user(terminal):
    command = 'curl $P/end-users/$END_USER_ID -H "Authorization: Bearer $PLATFORM_KEY"'
    assert json.loads(terminal.paste(command)[0])["external_id"] == "demo-user"


def test_the_readme_and_then_the_tutorial(terminal):
    # The tutorial's calls and its statement must fall in one month.
    while (datetime.now(UTC) + timedelta(minutes=2)).month != datetime.now(UTC).month:
        time.sleep(5)
    terminal.follow([*all_blocks(README), *all_blocks(TUTORIAL)])

    wallet, statement = (
        json.loads(terminal.paste(f"api $P/{path}")[0]) for path in ("wallet", "statements/$MONTH")
    )
    assert statement["totals"]["cost_usd"] == pytest.approx(100 - wallet["balance"], abs=1e-10)
    (birch,) = (row for row in statement["data"] if row["external_id"] == "cus_birch")
    on_trial = birch["price_usd"] - 0.0000299
    assert 0.0005 < on_trial <= 0.001


@pytest.mark.parametrize("page", OTHER_PAGES, ids=lambda page: page.name)
def test_a_page_after_the_readme(after_the_readme, page):
    after_the_readme.follow(all_blocks(page))


def test_the_support_bot_starts_and_answers(after_the_readme):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    commands = block_with("docs/agents.md", "set_up.py").replace("8080", str(port))
    after_the_readme.paste(f"(\n{commands}) &")
    served, _ = after_the_readme.paste(
        f"curl -f --retry 60 --retry-delay 1 --retry-connrefused 127.0.0.1:{port}/config.json"
    )
    config = json.loads(served)
    reply = httpx.post(
        f"{config['base_url']}/v1/chat/completions",
        headers={
            "Authorization": f"Bearer {config['public_key']}",
            "Origin": "http://localhost:8080",
        },
        json={"model": config["agent_id"], "prompt": "How many days do refunds take?"},
        timeout=60,
    )
    assert "You said" in reply.raise_for_status().json()["choices"][0]["message"]["content"]


def test_the_stripe_script_starts_and_reads_the_statement(after_the_readme, provider):
    install, send = block_with("docs/reports.md", "send_statement.py").split("\n", 1)
    assert install == "pip install stripe"
    meter = {"id": "mtr_123", "object": "billing.meter"}
    provider.always(lambda request: Reply(meter))
    past = send.rstrip().replace("2027-01", "2025-01")
    after_the_readme.paste(f"{past} --stripe-url {provider.url}")
    assert [request.path for request in provider.requests] == ["/v1/billing/meters/mtr_123"]
