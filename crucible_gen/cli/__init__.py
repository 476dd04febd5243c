"""The `crucible` command."""

from importlib import import_module

import click

from .. import __version__

__all__ = ["main"]

_COMMANDS = (
    *("compile", "stubs", "lint", "diff", "verify", "simulate", "render"),
    *("convert", "testgen", "instances"),
)


class _Commands(click.Group):
    """Each is `NAME_command` in the module of its name, which is imported when needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f".{cmd_name}", __name__)
        command: click.Command = getattr(module, f"{cmd_name}_command")
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="crucible")
def main() -> None:
    """Compile statecharts to fast, typed Python modules."""
