"""`tollgate dev`: the whole stack on loopback."""

import json
import logging
import shlex
import signal
import sys
import threading
from pathlib import Path

import click

from tollgate_cli.api import api_client, body_of
from tollgate_cli.data_folder import data_option
from tollgate_cli.development import Running, development_stack
from tollgate_cli.local.scheduling import keep_threads_on_one_core
from tollgate_cli.local.stack import Options, Stack
from tollgate_cli.options import as_base_url
from tollgate_cli.seed import discover

DEFAULT_PORT = 8787


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    metavar="N",
    help="The API's port on 127.0.0.1. 0 picks a free one.",
)
@data_option
@click.option("--json", "as_json", is_flag=True, help="Print the URLs and keys as one JSON line.")
@click.option("--dynamodb", metavar="URL", help="Use this DynamoDB, such as DynamoDB Local.")
@click.option("--cache", metavar="URL", help="Use this Valkey or Redis.")
@click.option(
    "--allow-private-urls", is_flag=True, help="Let hook URLs be loopback, private or plain HTTP."
)
@click.option(
    "--provider-url",
    metavar="URL",
    help="Also serve the models of this OpenAI-compatible server (Ollama, vLLM, llama.cpp).",
)
@click.option(
    "--provider-key",
    metavar="KEY",
    envvar="TOLLGATE_PROVIDER_KEY",
    show_envvar=True,
    help="That server's API key, if it wants one.",
)
@click.option(
    "--otlp-endpoint",
    metavar="URL",
    callback=lambda context, option, url: url and as_base_url(context, option, url),
    help="Send traces to this OpenTelemetry collector, at URL/v1/traces.",
)
def dev(
    port: int,
    data: Path,
    as_json: bool,
    dynamodb: str | None,
    cache: str | None,
    allow_private_urls: bool,
    provider_url: str | None,
    provider_key: str | None,
    otlp_endpoint: str | None,
) -> None:
    """Start the whole stack on this machine, with a demo provider and keys to try it."""
    stopping = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    upstream = discover(provider_url, (provider_key or "no-key").strip()) if provider_url else None
    parameters = {"AllowPrivateUrls": "true"} if allow_private_urls else {}
    parameters |= {"OtlpEndpoint": otlp_endpoint} if otlp_endpoint else {}
    options = Options(data, True, port, dynamodb=dynamodb, cache=cache, parameters=parameters)
    terminal = sys.stdout
    with development_stack(options, upstream) as running:
        keep_threads_on_one_core()
        click.echo(_json_line(running) if as_json else _welcome(running), terminal)
        if not as_json:  # A program that reads our first line may never read another.
            logging.getLogger("tollgate_cli").addHandler(logging.StreamHandler())
        _wait(running.stack, stopping)


def _wait(stack: Stack, stopping: threading.Event) -> None:
    """Until we are told to stop. The gateway is built to outlive its cache, but not its table."""
    watched = dict(stack.children)
    while not stopping.wait(0.5):
        for child in [child for child in watched.values() if not child.running]:
            if child.name == "ministack":
                raise click.ClickException(f"ministack has stopped. {child.last_words()}")
            logging.getLogger("tollgate_cli").error("%s has stopped: see %s", child.name, child.log)
            del watched[child.name]


def _json_line(running: Running) -> str:
    stack, seeded, model = running
    return json.dumps(
        {
            "base_url": stack.gateway.url,
            "admin_key": seeded.admin_key,
            "platform_id": seeded.platform_id,
            "platform_key": seeded.platform_key,
            "end_user_key": seeded.end_user_key,
            "aws_endpoint": stack.endpoints.aws,
            "cache_url": stack.endpoints.cache,
            "model": model,
        }
    )


def _welcome(running: Running) -> str:
    stack, seeded, model = running
    url = stack.gateway.url
    with api_client(url, seeded.end_user_key) as client:
        end_user_id = body_of(client.get("/v1/me"))["end_user_id"]
    body = {"model": model, "stream": True, "messages": [{"role": "user", "content": "Hello"}]}
    return f"""Tollgate is running, for development only. Ctrl-C stops it and keeps the data.

  Console        {url}/console
  API reference  {url}/docs
  Data and logs  {stack.options.folder}

Paste the rest into another shell. It sets the variables that the manual uses, and makes a call.

export BASE_URL={url}
export ADMIN_KEY={seeded.admin_key}
export PLATFORM_ID={seeded.platform_id}
export PLATFORM_KEY={seeded.platform_key}
export END_USER_ID={end_user_id}
export END_USER_KEY={seeded.end_user_key}
export P=$BASE_URL/v1/platforms/$PLATFORM_ID
export TOLLGATE_URL=$BASE_URL TOLLGATE_ADMIN_KEY=$ADMIN_KEY TOLLGATE_PLATFORM_KEY=$PLATFORM_KEY

curl -N $BASE_URL/v1/chat/completions -H "Authorization: Bearer $END_USER_KEY" \
-H 'Content-Type: application/json' -d {shlex.quote(json.dumps(body))}
"""
