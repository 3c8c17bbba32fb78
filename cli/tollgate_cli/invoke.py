"""`tollgate invoke`: run one function on one event."""

import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import click

from tollgate.base.types import Json
from tollgate_cli.data_folder import DataFolder, InUse, Seeded, data_option
from tollgate_cli.development import development_stack
from tollgate_cli.local.authorizer import authorize
from tollgate_cli.local.blueprint import Blueprint, FunctionSpec
from tollgate_cli.local.functions import FunctionError, Functions
from tollgate_cli.local.logs import logging_to
from tollgate_cli.local.refusals import Refusal
from tollgate_cli.local.resources import Endpoints
from tollgate_cli.local.stack import Options, point_functions_at

# What the sample events hold in place of the local stack's own values.
SAMPLES = {
    "platform_id": "11111111-1111-7111-8111-111111111111",
    "admin_key": "sk-admin_EXAMPLE",
    "platform_key": "sk-plat_EXAMPLE",
    "end_user_key": "sk-eu_EXAMPLE",
}


@click.command()
@click.argument("function")
@click.option(
    "-e",
    "--event",
    "event_file",
    type=click.File("rb"),
    required=True,
    help="A JSON file, or - for standard input.",
)
@data_option
def invoke(function: str, event_file: IO[bytes], data: Path) -> None:
    """Run FUNCTION on an event and print its result.

    FUNCTION is a logical id of template.yaml (InferenceChat) or a handler (inference.chat). It
    runs on the data of `tollgate dev`, whether or not that is running.
    """
    event = _read(event_file)
    blueprint = Blueprint()
    spec = blueprint.find_function(function)
    with ExitStack() as held:
        try:
            seeded = held.enter_context(development_stack(Options(data, keep_data=True))).seeded
        except InUse:
            seeded = _join_running_stack(DataFolder(data))
        with logging_to(sys.stderr):
            result = run_sample(blueprint, spec, event, seeded)
    click.echo(json.dumps(result, indent=2, ensure_ascii=False))


def _read(file: IO[bytes]) -> Json:
    try:
        event = json.loads(file.read())
    except ValueError as error:
        raise click.BadParameter(f"it is not JSON: {error}", param_hint="--event") from error
    if not isinstance(event, dict):
        raise click.BadParameter("it must be a JSON object.", param_hint="--event")
    return event


def _join_running_stack(folder: DataFolder) -> Seeded:
    saved = folder.load()
    if not saved.endpoints:
        raise click.ClickException(f"The stack in {folder.path} is still starting. Try again.")
    endpoints = Endpoints(**saved.endpoints)
    point_functions_at(Blueprint(endpoints.aws, saved.parameters), endpoints)
    return saved.seeded


def run_sample(blueprint: Blueprint, spec: FunctionSpec, sample: Json, seeded: Seeded) -> object:
    """Run the function as API Gateway would, once the event's stand-ins have been replaced."""
    text = json.dumps(sample)
    has_sample_key = any(value in text for name, value in SAMPLES.items() if name.endswith("_key"))
    for name, value in SAMPLES.items():
        text = text.replace(value, getattr(seeded, name))
    event, functions = json.loads(text), Functions()
    authorizer = next((r.authorizer for r in blueprint.routes if r.function == spec), None)
    try:
        if authorizer and has_sample_key:
            event["requestContext"]["authorizer"] = authorize(functions, authorizer, event)
        return functions.invoke(spec, json.dumps(event).encode())
    except KeyError as error:
        raise click.ClickException(f"The event has no {error}: see those in events/.") from error
    except Refusal as refusal:
        raise click.ClickException(f"The authorizer answered {refusal.kind}.") from refusal
    except FunctionError as error:
        raise click.ClickException(f"{spec.logical_id} failed: {error.__cause__!r}") from error
