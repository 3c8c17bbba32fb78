"""`tollgate smoke`: check a running gateway from outside, as its users will meet it."""

import signal
import uuid
from contextlib import closing

import click
import httpx

from tollgate_cli import smoke_checks
from tollgate_cli.options import admin_key_option, as_base_url
from tollgate_cli.smoke_trial import Choice, Trial


@click.command()
@click.argument("url", callback=as_base_url)
@admin_key_option
@click.option("--model", metavar="NAME", help="A chat model of the catalog, or of --provider-url.")
@click.option(
    "--provider-key",
    metavar="KEY",
    envvar="TOLLGATE_PROVIDER_KEY",
    show_envvar=True,
    help="Your key for that model's provider.",
)
@click.option(
    "--provider-url",
    metavar="URL",
    help="An OpenAI-compatible server that the gateway can reach, to use in place of the catalog.",
)
@click.option(
    "--embedding-model",
    metavar="NAME",
    help="Also check retrieval, with this model of the same provider.",
)
def smoke(
    url: str,
    admin_key: str,
    model: str | None,
    provider_key: str | None,
    provider_url: str | None,
    embedding_model: str | None,
) -> None:
    """Check the gateway at URL: set up a platform, chat, stream, revoke, then remove it all.

    It makes four short model calls. Against `tollgate dev` it needs no model or provider key.
    """
    if provider_url and not model:
        raise click.UsageError("With --provider-url, name one of its models with --model.")
    choice = Choice(model, embedding_model, provider_url, provider_key)
    # So that a cancelled CI job cleans up too.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with closing(Trial(url, admin_key, f"smoke-{uuid.uuid4().hex[:8]}")) as it:
            _run(it, choice)
    finally:
        signal.signal(signal.SIGTERM, previous)
    click.echo("The gateway works.")


def _run(trial: Trial, choice: Choice) -> None:
    try:
        for title, check in smoke_checks.in_order(choice):
            try:
                remark = check(trial)
            except (click.ClickException, httpx.HTTPError, LookupError, ValueError) as error:
                click.echo(f"FAILED  {title}")
                raise click.ClickException(_explain(error, trial.url)) from error
            click.echo(f"ok      {title}" + (f": {remark}" if remark else ""))
    finally:
        left = trial.clean_up()
        click.echo("FAILED  Clean-up" if left else "ok      Clean-up")
        for problem in left:
            click.echo(f"        {problem}")
    if left:
        raise click.ClickException(f"Remove what is left of {trial.name} yourself.")


def _explain(error: Exception, url: str) -> str:
    if isinstance(error, click.ClickException):
        return error.message
    if isinstance(error, httpx.HTTPError):
        return f"No whole answer came from {url}: {error or type(error).__name__}"
    return f"The reply is not one of Tollgate's ({type(error).__name__}: {error})."
