"""One build of `compile --watch`: `python -m crucible_gen.cli.worker REPORT ARGUMENT...`."""

import sys

from ..project.watch import reporting_imports
from .compile import compile_command

if __name__ == "__main__":
    with reporting_imports(sys.argv[1]):
        compile_command(sys.argv[2:], prog_name="crucible compile")
