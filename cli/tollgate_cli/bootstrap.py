"""`tollgate bootstrap`: give a deployed stack its first admin key and its catalog."""

import json
import sys

import click
import httpx

from tollgate.base.errors import ApiError
from tollgate_cli.admin_key import mint_admin_key
from tollgate_cli.api import api_client
from tollgate_cli.aws_account import Account, account_options
from tollgate_cli.catalog import load_catalog
from tollgate_cli.local.logs import logging_to


@click.command()
@click.option("--stack", required=True, metavar="NAME", help="The CloudFormation stack.")
@account_options
@click.option("--url", metavar="URL", help="Where to reach the API, if not at the stack's ApiUrl.")
@click.option("--no-catalog", is_flag=True, help="Only mint the key.")
@click.option("--json", "as_json", is_flag=True, help="Print the URL and key as one JSON line.")
def bootstrap(
    stack: str,
    region: str | None,
    profile: str | None,
    url: str | None,
    no_catalog: bool,
    as_json: bool,
) -> None:
    """Mint an admin key with your AWS credentials, then load the well-known models.

    Run it again if every admin key is lost. It leaves existing keys and edits alone.
    """
    outputs = Account(region, profile).open_stack(stack)
    base_url = (url or outputs["ApiUrl"]).rstrip("/")
    show_first_key(base_url, outputs["TableName"], as_json=as_json, with_catalog=not no_catalog)


def show_first_key(base_url: str, table: str, *, as_json: bool, with_catalog: bool = True) -> None:
    try:
        with logging_to(sys.stderr):
            key = mint_admin_key("tollgate bootstrap")
    except ApiError as error:
        cause = error.__cause__ or error
        raise click.ClickException(f"Cannot write to {table}: {cause}") from error

    # Shown before anything else can fail: it is stored only as a hash.
    if as_json:
        click.echo(json.dumps({"base_url": base_url, "admin_key": key}))
    else:
        click.echo(f"API        {base_url}/v1\nAdmin key  {key}\nStore the key: it is shown once.")
    if with_catalog:
        refresh_catalog(base_url, key)


def refresh_catalog(base_url: str, key: str) -> None:
    try:
        with api_client(base_url, key) as admin:
            report = load_catalog(admin)
    except (httpx.HTTPError, httpx.InvalidURL, click.ClickException) as error:
        raise click.ClickException(
            f"The stack is ready, but the catalog did not load from {base_url}: {error}\n"
            "Finish with `tollgate catalog`."
        ) from error
    for line in (f"The catalog has {report.models.total()} well-known models.", *report.notices):
        click.echo(line, err=True)
