"""examples/support-bot, in a real browser and on another origin than the gateway's."""

import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.support.provider import CUT, Gate, chat, like_openai

EXAMPLE = Path(__file__).parents[2] / "examples" / "support-bot"
FETCH = """async ([url, key, body]) => {
  const headers = {Authorization: `Bearer ${key}`, "Content-Type": "application/json"};
  const reply = await fetch(url, {method: body ? "POST" : "GET", headers, body});
  return [reply.status, (await reply.json()).error?.code, reply.headers.get("retry-after")];
}"""


@pytest.fixture
def site(stack, tenant, provider, model, tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "site")
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)
    )
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    origin = f"http://localhost:{server.server_port}"
    embedder = provider.serve(tenant, kind="embedding", fund=0)
    options = ["--model", model.slug, "--embedding-model", embedder.slug, "--origin", origin]
    environment = {**os.environ, "TOLLGATE_URL": stack.base_url, "TOLLGATE_KEY": tenant.key}

    def set_up():
        command = [sys.executable, folder / "set_up.py", *options]
        return subprocess.check_output(command, env=environment, text=True)

    (folder / "config.json").write_text(config := set_up())
    yield SimpleNamespace(origin=origin, set_up=set_up, **json.loads(config))
    server.shutdown()
    server.server_close()


def ask(page, question):
    expect(page.get_by_role("button", name="Ask")).to_be_enabled()
    page.get_by_label("Your question").fill(question)
    page.get_by_role("button", name="Ask").click()


@pytest.mark.slow
def test_the_page_streams_an_answer_from_the_handbook(page, site, provider):
    gate = Gate()

    def quoting_its_prompt(request):
        if request.path.endswith("/embeddings"):
            return like_openai(request)
        lines = request.json["messages"][-1]["content"].splitlines()
        fact = next(line for line in lines if line.startswith("Refunds take"))
        return chat("<b>From the handbook:</b> ", gate, fact)

    provider.always(quoting_its_prompt)
    page.goto(site.origin)
    ask(page, "How many days do refunds take?")

    expect(page.locator(".assistant")).to_have_text("<b>From the handbook:</b>")
    gate.release()
    expect(page.locator(".assistant")).to_contain_text("Refunds take five working days")

    provider.enqueue(like_openai, chat("Half an ans", CUT))
    ask(page, "And to which card?")
    expect(page.get_by_role("alert")).to_have_text("The assistant is unavailable. Try again later.")
    assert json.loads(site.set_up())["agent_id"] == site.agent_id


@pytest.mark.slow
def test_the_page_can_read_every_kind_of_refusal(page, site, tenant):
    def fetch(path, key, body=None):
        return page.evaluate(FETCH, [site.base_url + path, key, body and json.dumps(body)])

    chat_path, hello = "/v1/chat/completions", {"model": site.agent_id, "prompt": "Hello"}
    page.goto(site.origin)
    assert fetch(chat_path, site.public_key, hello | {"n": 2}) == [422, "validation_error", None]
    assert fetch("/v1/models", site.public_key) == [403, "wrong_key_type", None]
    assert fetch(f"{tenant.path}/agents", site.public_key) == [403, "wrong_key_type", None]
    assert fetch("/v1/nowhere", site.public_key) == [404, "not_found", None]

    once = tenant.new_key(type="public", agent_ids=[site.agent_id], rate_limits={"rpd_limit": 1})
    assert fetch(chat_path, once.key, hello)[0] == 200
    status, code, retry_after = fetch(chat_path, once.key, hello)
    assert (status, code) == (429, "rate_limited")
    assert int(retry_after) > 0

    # This refusal is API Gateway's own, not a handler's.
    tenant.http.delete(once.path)
    assert fetch(chat_path, once.key, hello) == [401, "invalid_api_key", None]

    page.goto(site.origin.replace("localhost", "127.0.0.1"))
    ask(page, "Hello")
    expect(page.get_by_role("alert")).to_contain_text("works only from its `allowed_origins`")
