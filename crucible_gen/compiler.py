"""The way from a chart to its module: check, lower, emit."""

from __future__ import annotations

import hashlib
import linecache
import sys
from types import ModuleType

from .analysis.imports import importable
from .checking import check
from .collector import no_collection
from .diagnostics import ChartError, Diagnostic, has_errors
from .emit import emit
from .lower import lower
from .model import Chart

FORMAT_LINES = 5_000
"""Black takes about a second for each thousand lines. Longer output is left as it is."""


def to_python(chart: Chart, format: bool = True) -> str:
    source = _generate(chart, importable(chart))
    return formatted(source) if format else source


def formatted(source: str) -> str:
    if source.count("\n") > FORMAT_LINES:
        return source
    import black

    return black.format_str(source, mode=black.Mode())


def _generate(chart: Chart, problems: list[Diagnostic]) -> str:
    with no_collection():
        problems += check(chart)
        if has_errors(problems):
            raise ChartError([*chart.warnings, *problems])
        children = {name: lower(child) for name, child in chart.charts.items()}
        return emit(chart, lower(chart), children)


def to_module(chart: Chart) -> ModuleType:
    """Run a chart's module in memory, with its source visible to tracebacks."""
    source = _generate(chart, [])
    name = f"crucible_generated_{hashlib.sha256(source.encode()).hexdigest()[:12]}"
    if name not in sys.modules:
        path, lines = f"<{name}>", [line + "\n" for line in source.split("\n")]
        linecache.cache[path] = len(source), None, lines, path
        # Dataclasses and the context codec find annotations through sys.modules.
        module = sys.modules[name] = ModuleType(name)
        try:
            exec(compile(source, path, "exec"), vars(module))  # noqa: S102
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
