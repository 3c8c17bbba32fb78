"""The `tollgate` command."""

import importlib

import click

from tollgate_cli import bundle

# Each command, and the module in which it has that module's name.
COMMANDS = {
    name: name for name in ("bootstrap", "catalog", "deploy", "dev", "invoke", "smoke", "verify")
}
COMMANDS["import"] = "importing"


class _Commands(click.Group):
    """A command is imported only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        if name not in COMMANDS:
            return None
        bundle.make_importable()
        module = COMMANDS[name]
        command: click.Command = getattr(importlib.import_module(f"tollgate_cli.{module}"), module)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tollgate")
def main() -> None:
    """Run, try and set up Tollgate, a multi-tenant LLM gateway."""
