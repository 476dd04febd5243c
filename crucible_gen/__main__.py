"""`python -m crucible_gen` is the `crucible` command."""

from .cli import main

main(prog_name="crucible")
