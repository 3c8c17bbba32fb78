"""Finding the stack, and saying what the checks found."""

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click
from click.core import ParameterSource

from tollgate.base.errors import ApiError
from tollgate.identity.tenants.platforms import Platform, all_platforms
from tollgate.infra.storage.store import Store
from tollgate.infra.storage.writes import ConditionFailed
from tollgate_cli.aws_account import Account, account_options
from tollgate_cli.data_folder import DataFolder, InUse, data_option
from tollgate_cli.local.logs import logging_to
from tollgate_cli.verify.books import rebuild_platform, steps_for, verify_platform
from tollgate_cli.verify.findings import Finding


@click.command()
@click.option(
    "--stack", metavar="NAME", help="A deployed stack, reached with your AWS credentials."
)
@account_options
@data_option
@click.option("--platform", metavar="ID", help="Only the platform with this id or slug.")
@click.option("--rebuild", is_flag=True, help="First work the totals out again from the log.")
def verify(
    stack: str | None,
    region: str | None,
    profile: str | None,
    data: Path,
    platform: str | None,
    rebuild: bool,
) -> None:
    """Check wallets, budgets, ledgers, logs and totals against each other.

    Without --stack, it checks the data of `tollgate dev`, whether or not that is running. Calls
    may go on meanwhile. The exit status is 1 if anything disagrees.
    """
    source = click.get_current_context().get_parameter_source("data")
    if stack and source is not ParameterSource.DEFAULT:
        raise click.UsageError("Give either --stack or --data.")
    if (region or profile) and not stack:
        raise click.UsageError("--region and --profile need --stack.")
    with ExitStack() as held:
        if stack:
            Account(region, profile).open_stack(stack)
        else:
            held.enter_context(_local_table(DataFolder(data)))
        with logging_to(sys.stderr), _explained():
            results = _check(_chosen(platform), rebuild)
    _report(results)


@contextmanager
def _local_table(folder: DataFolder) -> Iterator[None]:
    # Imported late: a check of a deployed stack needs none of the local one.
    from tollgate_cli.local.blueprint import Blueprint
    from tollgate_cli.local.resources import Endpoints
    from tollgate_cli.local.stack import Options, Stack, point_functions_at

    saved = folder.load()
    if not saved.tables:
        raise click.ClickException(
            f"{folder.path} holds no data of `tollgate dev`. Give its folder with --data, "
            "or a deployed stack with --stack."
        )
    with ExitStack() as held:
        try:
            held.enter_context(folder.locked())
        except InUse:
            if not saved.endpoints:
                raise
            endpoints = Endpoints(**saved.endpoints)
            point_functions_at(Blueprint(endpoints.aws, saved.parameters), endpoints)
        else:
            # The last run's ports are anybody's by now.
            folder.save(saved.model_copy(update={"endpoints": {}}))
            options = Options(folder.path, keep_data=True, dynamodb=saved.dynamodb or None)
            held.enter_context(Stack(options))
        yield


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except ApiError as error:
        raise click.ClickException(f"The table failed: {error.__cause__ or error}") from error
    except ConditionFailed as error:
        raise click.ClickException("The totals changed under the rebuild. Run it again.") from error


def _chosen(name: str | None) -> list[Platform]:
    every = list(all_platforms().walk())
    chosen = [it for it in every if name is None or name.strip().lower() in (it.id, it.slug)]
    if name is not None and not chosen:
        raise click.ClickException(f"No platform has the id or slug {name}.")
    return chosen


def _check(platforms: Sequence[Platform], rebuild: bool) -> list[tuple[Platform, list[Finding]]]:
    stores = [Store(platform.id) for platform in platforms]
    if rebuild:
        with click.progressbar(stores, label="Rebuilding", show_pos=True, file=sys.stderr) as each:
            for store in each:
                rebuild_platform(store)
    steps, drawing = sum(map(steps_for, stores)), threading.Lock()
    with click.progressbar(
        length=steps, label="Checking", file=sys.stderr, update_min_steps=steps // 200 + 1
    ) as bar:

        def advance(done: int) -> None:
            with drawing:
                bar.update(done)

        found = [verify_platform(store, advance) for store in stores]
        bar.update(steps)
    return list(zip(platforms, found, strict=True))


def _report(results: Sequence[tuple[Platform, list[Finding]]]) -> None:
    for platform, found in results:
        if found:
            click.echo(f"{platform.name} ({platform.id})")
            click.echo("\n".join(f"  {finding}" for finding in found))
    wrong = [finding for _, found in results for finding in found]
    checked = f"{len(results):,} platform{'' if len(results) == 1 else 's'}"
    if not wrong:
        click.echo(f"The books of {checked} agree.")
        return
    mendable = sum(finding.can_be_rebuilt for finding in wrong)
    advice = f" Run it again with --rebuild to mend {mendable:,} of them." if mendable else ""
    raise click.ClickException(f"Disagreements in {checked}: {len(wrong):,}.{advice}")
