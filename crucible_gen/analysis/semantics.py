"""Whether a chart has only the parts that its semantics gives a meaning."""

from __future__ import annotations

from collections.abc import Iterator

from ..diagnostics import Diagnostic, Site
from ..model import Action, Assign, Chart, Holds, Raise, State, walk_guard
from .faults import fault, label


def check_semantics(chart: Chart, top: Chart) -> Iterator[Diagnostic]:
    """`top` is the chart itself, or the one that holds it among its `charts`."""
    if chart is not top and (
        chart.semantics != "scxml" or chart.charts or chart.expressions
    ):
        message = 'a child chart has the semantics "scxml", no CEL, and no "charts"'
        advice = "compile it by itself, and bind it as a service"
        yield fault("needs-scxml", chart.site, message, advice)
    if chart.semantics == "scxml":
        yield from _under_scxml(chart)
        return
    if chart.datamodel or chart.late_binding or chart.charts:
        yield _needs("a data model or child charts", "the machine", chart.site)
    for state, _ in chart.root.walk():
        for what in _of_scxml(state):
            yield _needs(what, label(state), state.site)


def _needs(what: str, owner: str, site: Site) -> Diagnostic:
    message = f'{owner} has {what}, which needs the semantics "scxml"'
    return fault("needs-scxml", site, message, "remove it, or change the semantics")


def _of_scxml(state: State) -> Iterator[str]:
    if state.data or state.done_data or state.sessions or state.initial_block:
        yield "data, a session or content on its default entry"
    if len(state.initial) > 1 and not state.is_history:
        yield "several initial states"
    items = (item for block in state.blocks() for item in block)
    if not all(isinstance(item, (Action, Assign, Raise)) for item in items):
        yield "executable content"
    guards = [each.condition for each in state.transitions if each.condition]
    if any(isinstance(term, Holds) for guard in guards for term in walk_guard(guard)):
        yield "a condition of the data model"


def _under_scxml(chart: Chart) -> Iterator[Diagnostic]:

    for state, _ in chart.root.walk():
        if state.done:
            message = f'{label(state)} has done actions, which "scxml" does not run'
            advice = "put them on a transition on its done event"
            yield fault("bad-done", state.site, message, advice)
        if state.done_data and state.kind != "final":
            message = f"{label(state)} has done data, but is not a final state"
            yield fault("output-without-final", state.site, message, "move it to one")
