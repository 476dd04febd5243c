"""Guards and assigns in CEL: checked by the CEL library, and lowered to plain Python.

The rest of this package is imported only for a chart that has an expression.
"""

from __future__ import annotations

from ..diagnostics import Diagnostic
from ..model import Chart

__all__ = ["check_cel"]


def check_cel(chart: Chart) -> list[Diagnostic]:
    if not chart.expressions:
        return []
    from .checks import check_expressions

    return check_expressions(chart)
