"""`tollgate dev`, `invoke` and `bootstrap`, run as a user runs them."""

import hashlib
import itertools
import json
import os
import re
import shutil
import signal
import socket
import subprocess
from urllib.parse import urlsplit

import pytest

from tests.stack.command_line import HELLO, call, dev, environment, tollgate
from tests.support.provider import TEXT, Reply, error
from tollgate_cli import bundle

pytestmark = pytest.mark.slow

EVENTS = bundle.ROOT / "events"


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    """A data folder that one run has used, and the printed values and outcomes of that run."""
    data = tmp_path_factory.mktemp("data")
    with dev(data, "--json") as output:
        info = json.loads(output.readline())
        platform = f"/v1/platforms/{info['platform_id']}"
        body = {"model": info["model"], "messages": HELLO}
        chat = call(info, "end_user_key", "POST", "/v1/chat/completions", json=body)
        wallet = call(info, "platform_key", "GET", f"{platform}/wallet")
        key_id = call(info, "end_user_key", "GET", "/v1/me").json()["key_id"]
    outcomes = {"chat": chat.json(), "wallet": wallet.json(), "end_user_key_id": key_id}
    return data, {**info, **outcomes, "platform": platform}


@pytest.fixture(scope="module")
def second_run(first_run, tmp_path_factory):
    """A copy of that folder, running."""
    data = tmp_path_factory.mktemp("copy")
    shutil.copytree(first_run[0], data, dirs_exist_ok=True)
    with dev(data, "--json") as output:
        yield data, {**first_run[1], **json.loads(output.readline())}


def test_the_first_run_answers_bills_and_stops_its_children(first_run):
    data, info = first_run
    assert info["chat"]["choices"][0]["message"]["content"].endswith("You said: Hello there")
    assert 99.99 < info["wallet"]["balance"] < 100
    assert not any(is_listening(info[name]) for name in ("base_url", "aws_endpoint", "cache_url"))
    assert (data / "dev.json").stat().st_mode & 0o077 == 0
    logs = "".join(path.read_text() for path in data.glob("*.log"))
    assert "POST /v1/chat/completions 200" in logs
    assert not re.search(r"sk-(admin|plat|eu)_\w{20}", logs)


def test_a_restart_keeps_the_keys_and_the_data(first_run, second_run):
    before, after = first_run[1], second_run[1]
    for name in ("admin_key", "platform_id", "platform_key", "end_user_key"):
        assert after[name] == before[name]
    logs = call(after, "platform_key", "GET", f"{after['platform']}/logs").json()["data"]
    assert len(logs) >= 1
    body = {"model": "demo-embedding", "input": ["a b", "c"]}
    reply = call(after, "end_user_key", "POST", "/v1/embeddings", json=body)
    assert [len(each["embedding"]) for each in reply.json()["data"]] == [256, 256]


def test_a_busy_folder_or_port_is_named(second_run, tmp_path):
    data, info = second_run
    busy_folder = tollgate("dev", "--port", 0, "--data", data)
    assert busy_folder.returncode == 1
    assert f"{data} is in use" in busy_folder.stderr
    port = urlsplit(info["base_url"]).port
    busy_port = tollgate("dev", "--port", port, "--data", tmp_path)
    assert busy_port.returncode == 1
    assert f"Port {port} is in use" in busy_port.stderr


def test_a_real_server_is_served_a_revoked_key_replaced_and_the_curl_line_works(
    first_run, provider, tmp_path
):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    data, info = first_run
    shutil.copytree(data, tmp_path, dirs_exist_ok=True)
    # With no stack running, `invoke` starts one for the call.
    event = json.loads((EVENTS / "revoke-key.json").read_text())
    event["pathParameters"]["keyId"] = info["end_user_key_id"]
    revoked = tollgate(
        "invoke", "ApiKeysDelete", "-e", "-", "--data", tmp_path, stdin=json.dumps(event)
    )
    assert json.loads(revoked.stdout)["statusCode"] == 204

    provider.enqueue(
        error(404), Reply({"data": [{"id": "an odd name"}, {"id": "/models/llama.gguf"}]})
    )
    flags = ("--provider-url", provider.url, "--provider-key", "upstream-key")
    with dev(tmp_path, *flags, stop_with=signal.SIGINT) as output:
        pasted = ""
        for line in itertools.dropwhile(lambda line: not line.startswith("export "), output):
            pasted += line
            if line.startswith("curl "):
                break
        events = subprocess.check_output(pasted, shell=True, text=True, env=environment())
    assert info["end_user_key"] not in pasted
    assert "".join(re.findall(r'"content": ?"(.*?)"', events)) == TEXT
    assert provider.requests[-1].json["model"] == "/models/llama.gguf"
    assert provider.requests[-1].headers["authorization"] == "Bearer upstream-key"


def test_invoke_joins_the_running_stack(second_run):
    result = tollgate(
        "invoke", "inference.chat", "-e", EVENTS / "chat.json", "--data", second_run[0]
    )
    reply = json.loads(result.stdout)
    assert reply["statusCode"] == 200
    assert "demo provider" in json.loads(reply["body"])["choices"][0]["message"]["content"]


def test_invoke_suggests_a_function(tmp_path):
    result = tollgate("invoke", "SystemHelth", "-e", EVENTS / "health.json", "--data", tmp_path)
    assert result.returncode == 1
    assert "Did you mean SystemHealth" in result.stderr


def test_a_second_stack_shares_the_table_the_secrets_and_revocations(second_run, tmp_path):
    _, first = second_run
    flags = ("--json", "--dynamodb", first["aws_endpoint"], "--cache", first["cache_url"])
    user = call(
        first, "platform_key", "POST", f"{first['platform']}/end-users", json={"external_id": "x"}
    ).json()["api_key"]

    def chat(info, key):
        body = {"model": "demo-chat", "messages": HELLO}
        return call({**info, "key": key}, "key", "POST", "/v1/chat/completions", json=body)

    with dev(tmp_path, *flags) as output:
        second = json.loads(output.readline())
        assert chat(second, user["raw_key"]).status_code == 200
        call(first, "platform_key", "DELETE", f"{first['platform']}/api-keys/{user['id']}")
        assert chat(second, user["raw_key"]).status_code == 401
    assert chat(first, second["end_user_key"]).status_code == 200


def signed_in_with_aws_login(folder):
    """The variables that point at what `aws login` leaves behind."""
    session = "arn:aws:iam::000000000000:user/operator"
    (folder / "config").write_text(f"[default]\nlogin_session = {session}\n")
    keys = {"accessKeyId": "a", "secretAccessKey": "b", "sessionToken": "c", "accountId": "0" * 12}
    token = {"accessToken": keys | {"expiresAt": "2100-01-01T00:00:00Z"}}
    token |= dict.fromkeys(("refreshToken", "dpopKey", "clientId"), "unused")
    (folder / f"{hashlib.sha256(session.encode()).hexdigest()}.json").write_text(json.dumps(token))
    return {"AWS_CONFIG_FILE": str(folder / "config"), "AWS_LOGIN_CACHE_DIRECTORY": str(folder)}


def test_bootstrap_mints_a_key_from_the_stack_outputs(second_run, provider, tmp_path):
    _, deployed = second_run
    outputs = "".join(
        f"<member><OutputKey>{name}</OutputKey><OutputValue>{value}</OutputValue></member>"
        for name, value in {"ApiUrl": deployed["base_url"], "TableName": "tollgate-Table"}.items()
    )
    description = f"<Stacks><member><Outputs>{outputs}</Outputs></member></Stacks>"
    provider.enqueue(
        Reply(f"<r><DescribeStacksResult>{description}</DescribeStacksResult></r>".encode()),
        Reply(b"<r><Error><Code>ValidationError</Code><Message>None</Message></Error></r>", 400),
    )
    aws = {
        "AWS_ENDPOINT_URL": deployed["aws_endpoint"],
        "AWS_ENDPOINT_URL_CLOUDFORMATION": provider.url,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_EC2_METADATA_DISABLED": "true",
        **signed_in_with_aws_login(tmp_path),
    }

    result = tollgate("bootstrap", "--stack", "live", "--region", "eu-west-1", "--json", **aws)
    assert result.returncode == 0, result.stderr
    assert re.search(r"The catalog has \d+ well-known models", result.stderr)
    assert b"StackName=live" in provider.requests[0].body
    info = json.loads(result.stdout)
    assert info["admin_key"] != deployed["admin_key"]
    assert call(info, "admin_key", "GET", "/v1/admin/platforms").status_code == 200

    unknown = tollgate("bootstrap", "--stack", "absent", "--region", "eu-west-1", **aws)
    assert unknown.returncode == 1
    assert "Cannot read stack absent" in unknown.stderr
