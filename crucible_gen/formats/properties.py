"""Where a chart keeps the properties that `verify` holds it to."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..model import Chart
from .xstate_names import KEPT

PROPERTIES = "crucible.py/properties"
"""The key in the machine's `meta`."""


def kept_properties(chart: Chart) -> Any:
    """As JSON values, not yet checked. None if it has none."""
    for path in ("meta", PROPERTIES), ("meta", KEPT, "meta", PROPERTIES):
        found: Any = chart.extra
        for key in path:
            found = found.get(key) if isinstance(found, Mapping) else None
        if found is not None:
            return found
    return None
