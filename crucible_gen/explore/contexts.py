"""A chart, and the context that it starts with, as the tools need them."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from crucible_runtime import CrucibleError
from crucible_runtime.expressions import read
from crucible_runtime.frozen import thaw
from crucible_runtime.saving.codec import JsonCodec

from ..analysis.faults import fault
from ..checking import check
from ..compiler import to_module
from ..diagnostics import ChartError, has_errors
from ..model import Chart, Link, State

_passed: list[Chart] = []


def checked(chart: Chart) -> Chart:
    """A forged chart has not been checked yet. Raises `ChartError`."""
    if not any(chart is known for known in _passed):
        if has_errors(problems := check(chart)):
            raise ChartError(problems)
        _passed[:] = [chart]
    return chart


def first_context(chart: Chart, given: Any = None) -> Any:
    """If both are JSON objects, `given` replaces only the fields that it has.

    It is of the chart's class, if that is at hand, and otherwise JSON values.
    """
    kind = chart.context_class.live if chart.context_class else None
    if kind and given is not None and not isinstance(given, dict):
        return given
    first = thaw(chart.first_context)
    if first is None and kind:
        with suppress(TypeError, ValueError, CrucibleError):  # it has no defaults
            first = JsonCodec(kind).encode(kind())
    if first is None and chart.schema:
        root = State("", "compound", (State("only"),), (Link("only"),))
        bare = Chart("context", root, schema=chart.schema)
        first = to_module(bare).quench().cast().context
    if first is None and chart.semantics == "scxml":
        first = {}
    if isinstance(first, dict) and isinstance(given, dict):
        first |= given
    elif given is not None:
        first = given
    try:
        return JsonCodec(kind).decode(first) if kind else first
    except (TypeError, ValueError, CrucibleError) as error:
        if given is None:
            return first
        message = f"the context does not fit the chart's class: {error}"
        problem = fault("bad-context", chart.site, message, "correct that field")
        raise ChartError([problem]) from None


def known_fields(chart: Chart, given: Any = None) -> dict[str, Any]:
    first = first_context(chart, given)
    if isinstance(first, dict):
        return first
    found = {}
    for field in (chart.schema or {}).get("fields") or ():
        with suppress(AttributeError, KeyError):
            found[field["name"]] = read(first, field["name"])
    return found
