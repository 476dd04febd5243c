"""A machine's key `scxml`: its data model, and the charts that it can invoke."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from crucible_runtime.frozen import FrozenDict

from ...diagnostics import quote
from ...model import Chart
from .fields import Fields


def read_family(
    machine: Fields, read_child: Callable[[Fields], Chart] | None
) -> dict[str, Any]:
    """As keyword arguments for `Chart`. A child chart is given no way to read others."""
    fields, charts = machine.take_part("scxml"), {}
    if fields is None:
        return {}
    if read_child is None and fields.take("charts"):
        message = 'a child chart cannot have "charts" of its own'
        advice = "move them to the outermost chart, which shares its own"
        fields.problems.add("bad-value", fields.site.key("charts"), message, advice)
    for child in fields.take_list("charts"):
        is_whole = all([child.require("src"), child.require("chart")])
        src, chart = child.take_exact("src"), child.take_part("chart")
        if is_whole and src in charts:
            message, site = f"two charts are named {quote(src)}", child.site
            fields.problems.add("bad-value", site.at("src"), message, "rename one")
        if is_whole and chart and read_child:
            charts[src] = read_child(chart)
        child.close()
    fields.close()
    return {
        "datamodel": fields.take("datamodel", ""),
        "late_binding": fields.take("lateBinding", False),
        "charts": FrozenDict(charts),
    }
