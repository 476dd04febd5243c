"""From a checked chart to the plan of its module. A chart's meaning is decided here."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from crucible_runtime import Name
from crucible_runtime.rows import ALWAYS

from ..analysis.behaviors import signatures
from ..model import Chart
from . import procedures, xstate
from .plan import Plan, Procedure, StateRow
from .tables import Tables
from .tree import Tree

if TYPE_CHECKING:
    from ..cel.compiled import Lowered

__all__ = ["lower"]


def lower(chart: Chart) -> Plan:
    tables = Tables(chart)
    tree = tables.tree
    edges = _edges(tables)
    written = list(edges.write() if edges else _crucible(tables))
    events = dict.fromkeys([*_events(tree), *chart.payloads])
    codes = tree.codes if chart.semantics == "scxml" else None
    traits = codes.traits if codes else ()
    return Plan(
        states=[
            StateRow(
                node,
                tables.starts[row],
                tables.stops[row],
                tree[node].requires,
                tables.delays[row],
            )
            for row, node in enumerate(tree.nodes)
        ],
        events=[event for event in events if event not in tree.private],
        behaviors=signatures(chart),
        effects=tables.effects,
        effect_rows=tables.effect_rows,
        moves=list(tables.moves),
        steps=tables.steps,
        edges=edges.rows if edges else [],
        procedures=sorted(written, key=lambda procedure: procedure.scope.index),
        expressions=_expressions(chart),
        codes=codes,
        traits=(*traits, "fixed") if edges and edges.is_fixed else traits,
    )


def _edges(tables: Tables) -> xstate.Edges | None:
    if tables.tree.semantics == "scxml":
        from . import scxml

        return scxml.Edges(tables)
    return xstate.Edges(tables) if tables.tree.semantics == "xstate" else None


def _crucible(tables: Tables) -> Iterator[Procedure]:
    tree = tables.tree
    for scope in tree.nodes:
        if not scope.is_history and scope.lane is tree.topology.top:
            for trigger in tables.scopes.external(scope):
                yield procedures.handler(procedures.Step(tables, scope, trigger))
    for trigger in (*tree.raised, ALWAYS):
        tables.need_offers(tree.root, trigger)
    for scope, trigger in tables.offers:  # grows as nested regions ask for theirs
        yield procedures.offer(tables, scope, trigger)
    yield from _phases(tables)


def _expressions(chart: Chart) -> dict[tuple[str, str], Lowered]:
    if not chart.expressions:
        return {}
    from ..cel.compiled import compile_all

    results = compile_all(chart).items()
    return {key: found for key, found in results if not isinstance(found, list)}


def _phases(tables: Tables) -> Iterator[Procedure]:
    """Any state can be cast into, but only some are exited from the tables."""
    left_until = 0
    for node in tables.tree.nodes:
        state = tables.tree[node]
        if (state.entry or tables.delays[node.index]) and not node.is_history:
            yield procedures.phase(tables, node, "entry")
        if state.exit and not node.is_history and node.index < left_until:
            yield procedures.phase(tables, node, "exit")
        if tables.tree.finishes(node):
            yield procedures.phase(tables, node, "done")
        if node in tables.left:
            left_until = max(left_until, node.end)


def _events(tree: Tree) -> Iterator[Name]:
    """Every event that the chart mentions as one of its own."""
    for node in tree.nodes:
        for transition in tree[node].transitions:
            named = [e for e in transition.events if not e.is_wildcard]
            yield from (
                e.name for e in named if not e.prefix or tree.semantics == "scxml"
            )
    yield from tree.raised
    for node in tree.nodes:
        state = tree[node]
        sent = [t.timer.event for t in state.transitions if t.timer]
        sent += [event for i in state.invocations for event in (i.on_done, i.on_error)]
        sent += [
            event for join in state.joins for event in (join.on_done, join.on_error)
        ]
        yield from (event for event in sent if event != "")
