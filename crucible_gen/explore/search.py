"""Breadth-first search of all that a chart can do."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from crucible_runtime import Name

from ..diagnostics import quote
from ..model import Chart
from .contexts import checked, known_fields
from .graph import Exploration
from .stepper import Stepper

LIMIT = 500_000
_UNFINISHED_STEPS = 2
"""Each is costly, and after the first no property can be shown to hold."""
_PATIENCE = 20_000
"""After so many steps and turns, a variable with too many values is not worth following."""


def explore(
    chart: Chart,
    *,
    fixed_context: bool = False,
    context: Mapping[str, Any] | None = None,
    avoided: Collection[Name] = (),
    limit: int = LIMIT,
    depth: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Exploration:
    """Stops at `limit` configurations, or `depth` events. Raises `ChartError`.

    With `fixed_context`, every instance starts with the chart's first context. `context`
    replaces some of its fields, and implies that. `progress` gets the number found.
    `avoided` has the states that `search` will be asked to avoid.
    """
    first = None
    if fixed_context or context is not None:
        first = known_fields(checked(chart), context and dict(context))
    coarse: set[str] = set()
    while True:
        stepper = Stepper(checked(chart), first, avoided, coarse)
        graph = Exploration(chart, stepper, context if first is not None else None)
        if _search(graph, limit, depth, progress, coarse):
            return graph
        coarse = stepper.values.dropped


def _search(
    graph: Exploration,
    limit: int,
    depth: int | None,
    progress: Callable[[int], object] | None,
    coarse: set[str],
) -> bool:
    """False if it gave up, because the values of a variable multiply all the rest."""
    stepper, dropped = graph.stepper, graph.stepper.values.dropped
    places, targets, ways = graph.places, graph.targets, graph.way_numbers
    numbers: dict[int, int] = {}
    alphabet, topology, mask = stepper.alphabet, stepper.topology, stepper.config_mask
    outcomes, troubles, gaps = stepper.outcomes, stepper.troubles, stepper.oracle.gaps
    node = 0
    while node < len(places) and len(graph.unfinished) < _UNFINISHED_STEPS:
        if node and depth is not None and graph.depths[node] >= depth:
            graph.stopped(f"it stopped at a depth of {depth:,}")
            break
        if len(dropped) > len(coarse) and len(targets) + stepper.turns > _PATIENCE:
            return False
        place, count = places[node], len(places)
        further = graph.depths[node] + 1
        for input in alphabet.inputs(topology, place & mask) if node else (None,):
            for after, way in outcomes(place, input):
                if (target := numbers.get(after)) is None:
                    target = numbers[after] = len(places)
                    places.append(after)
                    graph.depths.append(further)
                    graph.arrivals.append(len(targets))
                targets.append(target)
                ways.append(way)
        if len(places) - 1 > limit:
            graph.take_back(count)
            graph.stopped(f"it stopped at the limit of {limit:,} configurations")
            break
        graph.starts.append(len(targets))
        if troubles or gaps:
            _note(graph, node, stepper)
        node += 1
        if progress:
            progress(len(places) - 1)
    return True


def _note(graph: Exploration, node: int, stepper: Stepper) -> None:
    for why, trouble in stepper.troubles.items():
        graph.troubles.setdefault(why, (node, trouble))
        if why in ("branches", "grows"):
            graph.unfinished.add(node)
            graph.open.add(node)
            step = "the start"
            if trouble.input:
                step = f"a step on {quote(trouble.input.event)}"
            graph.stopped(f"{step} can go too many ways to try them all")
    for label in stepper.oracle.gaps:
        graph.open.add(node)
        graph.stopped(f"{quote(label)} can raise events in more ways than can be tried")
    stepper.troubles.clear()
    stepper.oracle.gaps.clear()
