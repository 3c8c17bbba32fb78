"""`tollgate deploy`: create or upgrade a stack, from the bundle inside this package."""

import json
import os

import click

from tollgate.base.types import Json
from tollgate_cli.aws_account import Account, account_options, outputs_of
from tollgate_cli.bootstrap import refresh_catalog, show_first_key
from tollgate_cli.deployment import checks, sam, template
from tollgate_cli.deployment.changes import ChangeSet


@click.command()
@click.option("--stack", default="tollgate", show_default=True, metavar="NAME", help="Its name.")
@account_options
@click.option(
    "--parameter",
    "-p",
    "pairs",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter of the stack, such as AlarmEmail. Later deploys keep it.",
)
@click.option(
    "--managed-instances/--no-managed-instances",
    default=None,
    help="Run model calls on Lambda Managed Instances, for heavy traffic. Later deploys keep it.",
)
@click.option("--check", "only_check", is_flag=True, help="Make the checks, and change nothing.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask before deploying.")
@click.option("--url", metavar="URL", help="Where to reach the API, if not at the stack's ApiUrl.")
@click.option("--json", "as_json", is_flag=True, help="Print the URL and key as one JSON line.")
def deploy(
    stack: str,
    region: str | None,
    profile: str | None,
    pairs: tuple[str, ...],
    managed_instances: bool | None,
    only_check: bool,
    yes: bool,
    url: str | None,
    as_json: bool,
) -> None:
    """Deploy Tollgate into your AWS account, or upgrade it there.

    A first deploy prints the admin key, once, and loads the well-known models. An upgrade never
    replaces the table or its key, and refreshes the models if TOLLGATE_ADMIN_KEY is set.
    """
    given = template.read_parameters(pairs)
    checks.tools()
    account = Account(region, profile)
    checks.credentials(account)
    existing = checks.existing_stack(account, stack)
    chosen, parameters = _plan(account, existing, given, managed_instances)
    if only_check:
        return
    if change_set_id := sam.change_set(account, stack, chosen, parameters):
        changes = ChangeSet(account, stack, change_set_id)
        if existing:
            changes.require_data_kept(given)
        click.echo(changes.summary(), err=True)
        if not (yes or click.confirm("Deploy?", err=True)):
            changes.discard()
            raise click.Abort
        changes.run()
    outputs = account.open_stack(stack)
    base_url = (url or outputs["ApiUrl"]).rstrip("/")
    if existing:
        _finish_upgrade(stack, base_url, as_json)
    else:
        show_first_key(base_url, outputs["TableName"], as_json=as_json)
    click.echo(_next_steps(base_url, outputs), err=True)


def _plan(
    account: Account, existing: Json | None, given: dict[str, str], is_managed: bool | None
) -> tuple[Json, dict[str, str]]:
    """The template, and the parameters to set."""
    stored = (existing or {}).get("Parameters", [])
    before = {each["ParameterKey"]: each["ParameterValue"] for each in stored}
    if is_managed is None:
        is_managed = template.MANAGED_OUTPUT in outputs_of(existing or {})
    if is_managed and not all((before | given).get(name) for name in ("VpcId", "SubnetIds")):
        raise click.UsageError(
            "Managed Instances need a VPC. Add -p VpcId=vpc-... -p SubnetIds=subnet-a,subnet-b."
        )
    found = checks.concurrency(account, before, given)
    if not existing and "SetApiLogRole" not in given:
        found |= checks.api_log_role(account)
    return template.on_managed_instances() if is_managed else template.ordinary(), found | given


def _finish_upgrade(stack: str, base_url: str, as_json: bool) -> None:
    click.echo(json.dumps({"base_url": base_url}) if as_json else f"{base_url} is up to date.")
    if key := os.environ.get("TOLLGATE_ADMIN_KEY", "").strip():
        refresh_catalog(base_url, key)
    else:
        click.echo(
            f"For new models and prices, run `tollgate catalog --url {base_url}`.\n"
            f"If you have no admin key, `tollgate bootstrap --stack {stack}` makes one.",
            err=True,
        )


def _next_steps(base_url: str, outputs: dict[str, str]) -> str:
    steps = [
        "With the admin key in TOLLGATE_ADMIN_KEY, check the gateway:\n"
        f"    tollgate smoke {base_url} --model gpt-4o-mini --provider-key YOUR_OPENAI_KEY",
        f"Sign in with the admin key at {base_url}/console, and create a platform.",
    ]
    if target := outputs.get("DomainTarget"):
        steps.append(f"Point your domain's CNAME or alias record at {target}.")
    return "\nNext:" + "".join(f"\n{number}. {step}" for number, step in enumerate(steps, 1))
