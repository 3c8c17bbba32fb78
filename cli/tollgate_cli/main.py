"""The `tollgate` command."""

import importlib

import click

from tollgate_cli import bundle

COMMANDS = ("bootstrap", "catalog", "deploy", "dev", "invoke", "smoke")


class _Commands(click.Group):
    """Each command lives in the module of its name, and is imported only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        bundle.make_importable()
        command: click.Command = getattr(importlib.import_module(f"tollgate_cli.{name}"), name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tollgate")
def main() -> None:
    """Run, try and set up Tollgate, a multi-tenant LLM gateway."""
