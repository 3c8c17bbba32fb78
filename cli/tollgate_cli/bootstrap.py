"""`tollgate bootstrap`: give a deployed stack its first admin key and its catalog."""

import json
import os
import sys

import click
import httpx
from botocore.exceptions import BotoCoreError, ClientError

from tollgate.base.errors import ApiError
from tollgate.infra import aws
from tollgate_cli.admin_key import mint_admin_key
from tollgate_cli.api import api_client
from tollgate_cli.catalog import load_catalog
from tollgate_cli.local.logs import logging_to


@click.command()
@click.option("--stack", required=True, metavar="NAME", help="The CloudFormation stack.")
@click.option("--region", metavar="REGION", help="Its Region, if not that of your AWS profile.")
@click.option("--profile", metavar="NAME", help="The AWS profile to use.")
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
    if profile:
        aws.session().set_config_variable("profile", profile)
    if region:
        os.environ["AWS_REGION"] = region
    outputs = _outputs(stack)
    base_url = (url or outputs["ApiUrl"]).rstrip("/")
    os.environ["TABLE_NAME"] = outputs["TableName"]
    try:
        with logging_to(sys.stderr):
            key = mint_admin_key("tollgate bootstrap")
    except ApiError as error:
        cause = error.__cause__ or error
        raise click.ClickException(f"Cannot write to {outputs['TableName']}: {cause}") from error

    # Shown before anything else can fail: it is stored only as a hash.
    if as_json:
        click.echo(json.dumps({"base_url": base_url, "admin_key": key}))
    else:
        click.echo(f"API        {base_url}/v1\nAdmin key  {key}\nStore the key: it is shown once.")
    if not no_catalog:
        _load_catalog(base_url, key)


def _outputs(stack: str) -> dict[str, str]:
    try:
        if not (os.environ.get("AWS_REGION") or aws.session().get_config_variable("region")):
            raise click.ClickException("No AWS Region is set. Give one with --region.")
        [description] = aws.client("cloudformation").describe_stacks(StackName=stack)["Stacks"]
    except (BotoCoreError, ClientError) as error:
        raise click.ClickException(f"Cannot read stack {stack}: {error}") from error
    outputs = {each["OutputKey"]: each["OutputValue"] for each in description.get("Outputs", [])}
    if not {"ApiUrl", "TableName"} <= outputs.keys():
        raise click.ClickException(
            f"Stack {stack} ({description['StackStatus']}) lacks the outputs ApiUrl and TableName. "
            "Is it a Tollgate stack, and has it finished deploying?"
        )
    return outputs


def _load_catalog(base_url: str, key: str) -> None:
    try:
        with api_client(base_url, key) as admin:
            report = load_catalog(admin)
    except (httpx.HTTPError, httpx.InvalidURL, click.ClickException) as error:
        raise click.ClickException(
            f"The key is stored, but the catalog did not load from {base_url}: {error}\n"
            "Finish with `tollgate catalog`."
        ) from error
    for line in (f"The catalog has {report.models.total()} well-known models.", *report.notices):
        click.echo(line, err=True)
