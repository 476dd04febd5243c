"""The statechart compiler: read a chart, check it, and write a Python module.

Every pytest run imports this file for the plugin, so each name is loaded on first use.
The last word keeps pytest from warning if it is imported already: PYTEST_DONT_REWRITE
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crucible_runtime import __version__

    from .converting import Converted, convert
    from .diagnostics import ChartError, Diagnostic, Location
    from .diffing import Diff, diff
    from .loading import load, loads
    from .model import Chart
    from .names import Names, load_names
    from .rendering import render
    from .simulation.simulator import simulate
    from .testgen.writing import generate_tests
    from .verification.verifier import verify

__all__ = [
    "Chart",
    "ChartError",
    "Converted",
    "Diagnostic",
    "Diff",
    "Location",
    "Names",
    "__version__",
    "convert",
    "diff",
    "generate_tests",
    "load",
    "load_names",
    "loads",
    "render",
    "simulate",
    "verify",
]

_MODULES = {
    "crucible_runtime": ("__version__",),
    ".converting": ("Converted", "convert"),
    ".diagnostics": ("ChartError", "Diagnostic", "Location"),
    ".diffing": ("Diff", "diff"),
    ".loading": ("load", "loads"),
    ".model": ("Chart",),
    ".names": ("Names", "load_names"),
    ".rendering": ("render",),
    ".simulation.simulator": ("simulate",),
    ".testgen.writing": ("generate_tests",),
    ".verification.verifier": ("verify",),
}

if not TYPE_CHECKING:  # a type checker must still reject a misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                found = globals()[name] = getattr(import_module(module, __name__), name)
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
