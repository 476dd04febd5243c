"""Every check that a chart must pass before it is compiled."""

from __future__ import annotations

from .analysis.events import check_events
from .analysis.gaps import Gaps
from .analysis.kinds import check_kinds
from .analysis.semantics import check_semantics
from .analysis.settings import check_settings
from .analysis.structure import check_structure, describe
from .analysis.typecheck import typecheck
from .cel import check_cel
from .diagnostics import Diagnostic
from .model import Chart


def check(chart: Chart, gaps: Gaps | None = None) -> list[Diagnostic]:
    """Errors leave a chart without a meaning. Warnings are parts that do nothing."""
    found = _check_one(chart, chart, gaps or Gaps())
    for child in chart.charts.values():
        found += _check_one(child, chart, Gaps())
    return found


def _check_one(chart: Chart, top: Chart, gaps: Gaps) -> list[Diagnostic]:
    found = [
        *check_structure(chart, gaps, is_child=chart is not top),
        *check_kinds(chart),
        *check_settings(chart),
        *check_events(chart),
        *typecheck(chart, describe),
        *check_cel(chart),
        *check_semantics(chart, top),
    ]
    if chart.semantics == "scxml":
        from .analysis.scxml import check_scxml

        found += check_scxml(chart, top)
    return found
