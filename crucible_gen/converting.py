"""A chart as text in another format."""

from __future__ import annotations

from typing import Literal, NamedTuple

from .diagnostics import ChartError, Diagnostic, has_errors, in_order
from .loading import ChartLike, chart_of
from .model import Chart

Target = Literal["dsl", "ir", "scxml", "xstate"]


class Converted(NamedTuple):
    """A chart in another format, and where its meaning changed."""

    text: str
    warnings: tuple[Diagnostic, ...]
    """Where its meaning is not the chart's."""


def convert(chart: ChartLike, to: Target) -> Converted:
    """Raises `ChartError` if the format cannot hold the chart."""
    chart = chart_of(chart)
    if to == "xstate":
        from .formats.xstate.writer import to_xstate

        return Converted(*to_xstate(chart))
    if to == "scxml":
        from .formats.scxml.writer import to_scxml

        return Converted(*to_scxml(chart))
    if to == "dsl":
        return Converted(*_dsl(chart))
    if to == "ir":
        from .formats.ir.writer import misread_by_go

        return Converted(chart.to_json(), in_order(misread_by_go(chart)))
    raise ValueError(f"a chart is converted to dsl, ir, scxml or xstate, not {to!r}")


def _dsl(chart: Chart) -> tuple[str, tuple[Diagnostic, ...]]:
    from .compiler import formatted
    from .formats.conversion.remarks import Remarks
    from .formats.python.writer import to_dsl

    remarks = Remarks("the DSL")
    if chart.semantics == "scxml":
        from .formats.scxml.structure import structure_of

        chart = structure_of(chart, remarks)
    if has_errors(remarks):
        raise ChartError(remarks)
    return formatted(to_dsl(chart)), tuple(remarks)
