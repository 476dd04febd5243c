"""All the rules, over a chart and the charts that it invokes."""

from __future__ import annotations

from collections.abc import Iterable

from crucible_runtime.topology import Node

from ..analysis.faults import fault
from ..diagnostics import Diagnostic, has_errors
from ..model import Chart
from .cycles import Cycles
from .endings import Endings
from .handling import Handling, ends_silently
from .outline import Outline
from .reach import Reach, check_reach
from .rules import objection
from .selection import Selection, report_dead, select
from .silence import Silence
from .takers import Takers
from .timers import check_timers


def findings(
    chart: Chart, checked: list[Diagnostic], ignore: Iterable[str]
) -> list[Diagnostic]:
    """`checked` is what the checks found. After an error of theirs no rule is run."""
    everywhere = [ignore] if isinstance(ignore, str) else list(ignore)
    has_meaning, found = not has_errors(checked), []
    for message, advice in filter(None, map(objection, everywhere)):
        found.append(fault("bad-ignore", chart.site, message, advice, "warning"))
    top = Silence(chart, everywhere)
    checked = without(checked, top.codes[0])
    silent = {name for name, child in chart.charts.items() if ends_silently(child)}
    for each in (chart, *chart.charts.values()):
        silence = top if each is chart else Silence(each, top.codes[0])
        checked = silence.sift(checked)
        found += () if "bad-ignore" in silence.codes[0] else silence.problems
        found += _apply(Outline(each, silence), silent) if has_meaning else ()
    return [*checked, *found]


def without(checked: Iterable[Diagnostic], codes: Iterable[str]) -> list[Diagnostic]:
    """Of what the checks find, only warnings can be silenced."""
    off = set(codes)
    return [d for d in checked if d.severity == "error" or d.code not in off]


def _apply(outline: Outline, silent: set[str]) -> list[Diagnostic]:
    reached, possible = check_reach(outline)
    selection = select(outline)
    if selection.dead:
        report_dead(outline, selection, reached - _truly_reached(outline, selection))
    Endings(outline, selection, possible).check(reached)
    Cycles(outline, selection, reached).check()
    takers = Takers(outline, possible)
    handling = Handling(outline, takers, silent)
    for node in outline.tree.nodes:
        if node in reached:
            handling.check(node)
    check_timers(outline, selection, takers, reached)
    return outline.found


def _truly_reached(outline: Outline, selection: Selection) -> set[Node]:
    """One cause gets one finding, so the other rules do follow a dead transition."""
    tree = outline.tree
    live = {(n, id(each)) for n in tree.nodes for each in selection.live(outline, n)}
    return Reach(outline, lambda node, each: (node, id(each)) in live).states
