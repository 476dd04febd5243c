"""The `crucible` command."""

import click

from .. import __version__
from .compile import compile_command
from .convert import convert_command
from .instances import instances_command
from .stubs import stubs_command

__all__ = ["main"]


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="crucible")
def main() -> None:
    """Compile statecharts to fast, typed Python modules."""


main.add_command(compile_command)
main.add_command(convert_command)
main.add_command(instances_command)
main.add_command(stubs_command)
