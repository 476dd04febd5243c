"""The first context, for the formats that have no schema to imply one."""

from __future__ import annotations

from typing import Any

from ...model import Chart
from ...spelling.records import zero_context


def written_context(chart: Chart) -> Any:
    """What `cast()` starts with, as JSON values. None if only a class knows that."""
    if chart.first_context is None and chart.schema and not chart.context_class:
        return zero_context(chart.schema)
    return chart.first_context
