"""The statechart compiler: read a chart, check it, and write a Python module."""

from importlib import import_module
from typing import TYPE_CHECKING

from crucible_runtime import __version__

from .diagnostics import ChartError, Diagnostic, Location
from .formats import load, loads
from .model import Chart

if TYPE_CHECKING:
    from .analysis.diff import diff
    from .rendering import render
    from .simulation import simulate
    from .testgen import generate_tests
    from .verification import verify

__all__ = [
    "Chart",
    "ChartError",
    "Diagnostic",
    "Location",
    "__version__",
    "diff",
    "generate_tests",
    "load",
    "loads",
    "render",
    "simulate",
    "verify",
]

_ON_DEMAND = {
    "diff": ".analysis.diff",
    "generate_tests": ".testgen",
    "render": ".rendering",
    "simulate": ".simulation",
    "verify": ".verification",
}

if not TYPE_CHECKING:  # a type checker must still reject a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_ON_DEMAND[name], __name__), name)
