"""Having the SAM CLI build and upload the bundle, and make a change set of it."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from tollgate.base.types import Json
from tollgate_cli import bundle
from tollgate_cli.aws_account import Account

_SHOWN_ON_FAILURE = 4000


def change_set(
    account: Account, stack: str, template: Json, parameters: Mapping[str, str]
) -> str | None:
    """Its id, or None if the stack is up to date. Parameters left out keep their values."""
    options = ["--stack-name", stack, "--region", account.region, "--resolve-s3"]
    options += ["--profile", account.profile] if account.profile else []
    options += ["--capabilities", "CAPABILITY_IAM", "--output", "json"]
    options += ["--no-execute-changeset", "--no-fail-on-empty-changeset"]
    if parameters:
        quoted = (f"{name}={json.dumps(value)}" for name, value in parameters.items())
        options += ["--parameter-overrides", *quoted]
    # In a copy: the installed package may be read-only.
    with TemporaryDirectory(prefix="tollgate-") as name:
        folder = Path(name)
        for part in ("functions", "layers"):
            leftovers = shutil.ignore_patterns("__pycache__")
            shutil.copytree(bundle.ROOT / part, folder / part, ignore=leftovers)
        (folder / "template.json").write_text(json.dumps(template))
        click.echo("Building. This takes a minute or two.", err=True)
        _sam(folder, "build", "--region", account.region)
        click.echo("Uploading, and asking CloudFormation what would change.", err=True)
        printed = _sam(folder, "deploy", *options)
    for line in reversed(printed.splitlines()):
        with suppress(ValueError, LookupError, TypeError):
            result = json.loads(line)
            return None if result["status"] == "no_changes" else str(result["changeset_id"])
    raise click.ClickException(f"sam deploy named no change set:\n{printed[-_SHOWN_ON_FAILURE:]}")


def _sam(folder: Path, *arguments: str) -> str:
    done = subprocess.run(
        ["sam", *arguments],
        cwd=folder,
        env={"SAM_CLI_TELEMETRY": "0", **os.environ},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        said = (done.stdout + done.stderr)[-_SHOWN_ON_FAILURE:]
        raise click.ClickException(f"sam {arguments[0]} failed. The stack is as it was.\n{said}")
    return done.stdout
