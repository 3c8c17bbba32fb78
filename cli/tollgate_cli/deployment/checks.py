"""What makes a first deploy fail, found before anything has been created."""

import re
import shutil
import subprocess
from difflib import get_close_matches

import click

from tollgate.base.types import Json
from tollgate_cli.aws_account import Account, explained, outputs_of
from tollgate_cli.deployment.template import reserved_concurrency

_OLDEST_SAM = (1, 170)
_TOOLS = {
    "sam": "Install the SAM CLI, for example with `pipx install aws-sam-cli`.",
    "make": "It builds the layer. Install it with your system's package manager.",
    "python3.13": "It is Lambda's version, and compiles the layer. Put one on PATH.",
}
# Lambda refuses a reservation that leaves the account less than this.
_ALWAYS_UNRESERVED = 100
_USUAL_CONCURRENCY = 1000
_USUAL_RESERVATIONS = {"AuthorizerConcurrency": "100", "RevocationConcurrency": "3"}
_CAN_BE_UPDATED = (
    "CREATE_COMPLETE",
    "UPDATE_COMPLETE",
    "UPDATE_ROLLBACK_COMPLETE",
    "IMPORT_COMPLETE",
)


def say(finding: str, mark: str = "ok") -> None:
    click.echo(f"{mark:8}{finding}", err=True)


def tools() -> None:
    # Run, not only found: a version manager's shim is on PATH even where it selects nothing.
    versions = {name: _version_of(name) for name in _TOOLS}
    if missing := [f"{name} is missing. {_TOOLS[name]}" for name in _TOOLS if not versions[name]]:
        raise click.ClickException("\n".join(missing))
    if versions["sam"] < _OLDEST_SAM:
        found, needed = (".".join(map(str, each)) for each in (versions["sam"], _OLDEST_SAM))
        raise click.ClickException(f"The SAM CLI is {found}. Upgrade it to {needed} or newer.")
    say("The SAM CLI, make and Python 3.13 are installed")


def credentials(account: Account) -> None:
    known = account.known_regions()
    # A Region newer than this package is unknown too, so only its form can be insisted on.
    if not re.fullmatch(r"[a-z]{2,4}(-[a-z]+)+-\d+", account.region):
        hint = "".join(f" Did you mean {it}?" for it in get_close_matches(account.region, known, 1))
        raise click.ClickException(f"{account.region} is not an AWS Region.{hint}")
    with explained(f"No AWS credentials work in {account.region}. Sign in, or give --profile"):
        identity = account.client("sts").get_caller_identity()
    say(f"Deploying to account {identity['Account']} in {account.region}, as {identity['Arn']}")


def existing_stack(account: Account, name: str) -> Json | None:
    """The stack to upgrade, or None if this is its first deploy."""
    stack = account.stack(name)
    # A first change set that was never run leaves an empty stack in this state.
    if stack is None or stack["StackStatus"] == "REVIEW_IN_PROGRESS":
        return None
    status = stack["StackStatus"]
    if status.endswith("IN_PROGRESS"):
        raise click.ClickException(f"Stack {name} is {status}. Run this again when that has ended.")
    if status not in _CAN_BE_UPDATED:
        advice = f"Its first deploy failed: remove it with `sam delete --stack-name {name}`"
        if status not in ("ROLLBACK_COMPLETE", "ROLLBACK_FAILED", "CREATE_FAILED"):
            advice = "Mend it in the CloudFormation console"
        raise click.ClickException(f"Stack {name} is {status}. {advice}, then run this again.")
    if "VaultKeyArn" not in outputs_of(stack):
        raise click.ClickException(f"Stack {name} is not Tollgate's. Choose another with --stack.")
    say(f"Stack {name} exists, and will be upgraded")
    return stack


def concurrency(account: Account, before: dict[str, str], given: dict[str, str]) -> dict[str, str]:
    """Refuses reservations that do not fit. Gives those that the stack should start with."""
    with explained("Cannot read Lambda's quota"):
        limits = account.client("lambda").get_account_settings()["AccountLimit"]
    quota = limits["ConcurrentExecutions"]
    room = max(0, limits["UnreservedConcurrentExecutions"] - _ALWAYS_UNRESERVED)
    more = reserved_concurrency(before | given) - reserved_concurrency(before)
    if more > room:
        raise click.ClickException(
            f"The concurrency parameters reserve {more:,} more, and Lambda has {room:,} to give. "
            "Lower them, or raise Lambda's concurrent executions in Service Quotas."
        )
    if quota < _USUAL_CONCURRENCY:
        say(
            f"Lambda runs only {quota:,} functions at once here, and each open stream is one. "
            f"Ask for {_USUAL_CONCURRENCY:,} in Service Quotas before real traffic.",
            "WARNING",
        )
        return {}
    usual = {name: n for name, n in _USUAL_RESERVATIONS.items() if name not in before | given}
    extra = reserved_concurrency(before | given | usual) - reserved_concurrency(before)
    chosen = usual if extra <= room // 2 else {}
    kept = ". Some are kept for checking and revoking keys" if chosen else ""
    say(f"Lambda runs {quota:,} functions at once{kept}")
    return chosen


def api_log_role(account: Account) -> dict[str, str]:
    """A Region has one for all its APIs, and the stack would replace it."""
    with explained("Cannot read API Gateway's settings"):
        role = account.client("apigateway").get_account().get("cloudwatchRoleArn")
    say(f"API Gateway keeps its log role, {role}" if role else "API Gateway will get a log role")
    return {"SetApiLogRole": "false"} if role else {}


def _version_of(tool: str) -> tuple[int, ...]:
    if not shutil.which(tool):
        return ()
    asked = subprocess.run([tool, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"(\d+)\.(\d+)", asked.stdout) if asked.returncode == 0 else None
    return tuple(map(int, found.groups())) if found else ()
