"""The statechart compiler: read a chart, check it, and write a Python module."""

from crucible_runtime import __version__

from .diagnostics import ChartError, Diagnostic, Location
from .formats import load, loads
from .model import Chart

__all__ = [
    "Chart",
    "ChartError",
    "Diagnostic",
    "Location",
    "__version__",
    "load",
    "loads",
]
