"""Eventless transitions that go round, with nothing on the way that could stop them.

Either each is the first of its state and has no guard; or their guards can hold together,
and nothing in the cycle changes the context. A loop that counts is left alone.
"""

from __future__ import annotations

from itertools import islice, pairwise
from typing import Literal, NamedTuple

from crucible_runtime.rows import ALWAYS
from crucible_runtime.topology import Node

from ..model import (
    Action,
    Assign,
    Block,
    Foreach,
    Foreign,
    Raise,
    Script,
    Store,
    Transition,
    walk_block,
)
from .formulas import Formula, Junction
from .graphs import components, shortest_cycle
from .outline import Outline, encloses
from .overlaps import NEIGHBOURS
from .selection import Selection
from .solver import Space, Taken

_TRIES = 8
"""How many cycles of one tangle are tried for guards that can hold together."""


class _Stop(NamedTuple):
    """A state is being entered; or asked for a transition; or one of them is taken."""

    stage: Literal["enter", "ask", "take"]
    node: Node
    place: int = 0


class Cycles:
    def __init__(self, outline: Outline, selection: Selection, reached: set[Node]):
        self.outline, self.tree = outline, outline.tree
        self.consumed = selection.consumed
        self.semantics = outline.chart.semantics
        self.states = [n for n in self.tree.nodes if n in reached and not n.is_history]
        self.eventless = {
            node: [each for each in selection.live(outline, node) if not each.events]
            for node in self.states
        }

    def check(self) -> None:
        reported: set[_Stop] = set()
        for is_sure in (True, False) if any(self.eventless.values()) else ():
            edges = self._graph(is_sure)
            starts = [stop for stop in edges if stop.stage == "take"]
            for tangle in components(edges, starts):
                takes = [stop for stop in tangle if stop.stage == "take"]
                takes.sort(key=lambda stop: (stop.node.index, stop.place))
                for start in islice(takes, _TRIES if reported.isdisjoint(takes) else 0):
                    cycle = shortest_cycle(edges, start, tangle)
                    if self._goes_on(cycle):
                        self._report(cycle, is_sure)
                        reported.update(takes)
                        break

    def _graph(self, is_sure: bool) -> dict[_Stop, list[_Stop]]:
        edges: dict[_Stop, list[_Stop]] = {}
        for node in self.states:
            state, own = self.tree[node], self.eventless[node]
            ask = _Stop("ask", node)
            inner = node.children
            if node.kind != "parallel":
                inner = list(map(self.tree.resolve, state.initial))
            if self._is_quiet(state.entry + state.initial_block, is_sure) and (
                node.kind != "final" or not self._ends(node)
            ):
                edges[_Stop("enter", node)] = [_Stop("enter", n) for n in inner] or [
                    ask
                ]
            edges[ask] = []
            if not self._is_quiet(state.exit, is_sure):
                continue
            for place, transition in enumerate(own[:1] if is_sure else own):
                if transition.guard is None or not is_sure:
                    edges[ask].append(take := _Stop("take", node, place))
                    edges[take] = self._after(node, transition, is_sure)
            if node.parent and not (own and (is_sure or ALWAYS in self.consumed[node])):
                edges[ask].append(_Stop("ask", node.parent))
        return edges

    def _ends(self, final: Node) -> bool:
        """Whether entering it halts the machine, or raises an event that comes first."""
        if self.semantics == "crucible":
            return any(map(self.tree.finishes, final.lineage()))
        return all(n.kind == "parallel" for n in list(final.lineage())[2:])

    def _after(
        self, source: Node, transition: Transition, is_sure: bool
    ) -> list[_Stop]:
        targets, blocks = self.outline.targets(transition), [transition.block]
        if source in targets or (transition.targets and not targets):
            return []  # the checks have reported it
        for one in targets:  # the states that it passes on the way
            blocks += [self.tree[n].exit for n in source.lineage() if not n.holds(one)]
            blocks += [self.tree[n].entry for n in one.lineage() if not n.holds(source)]
        if not all(self._is_quiet(block, is_sure) for block in blocks):
            return []
        stays = self.semantics == "crucible" and not transition.reenter
        if not targets or (stays and all(target.holds(source) for target in targets)):
            return [_Stop("ask", source)]
        return [_Stop("enter", target) for target in targets]

    def _is_quiet(self, block: Block, is_sure: bool) -> bool:
        """Whether a block leaves the cycle's next choice as it was."""
        kinds: tuple[type, ...] = (Raise,) if self.semantics == "crucible" else ()
        if not is_sure:
            kinds += (Assign, Store, Script, Foreach, Foreign)
            kinds += () if self.semantics == "crucible" else (Action,)  # it may assign
        return not any(isinstance(item, kinds) for item in walk_block(block))

    def _goes_on(self, cycle: list[_Stop]) -> bool:
        takes = [stop for stop in cycle if stop.stage == "take"]
        if self.semantics == "xstate" and len(takes) == 1:
            # It stops at a transition that has changed nothing.
            block = self.eventless[takes[0].node][takes[0].place].block
            if not any(isinstance(item, Assign) for item in block):
                return False
        passing: list[Formula] = []
        failing: list[Formula] = []
        formula = self.outline.logic.formula
        for stop, following in pairwise([*cycle, cycle[0]]):
            if stop.stage == "ask":
                own = self.eventless[stop.node]
                if following.stage == "take":
                    passing.append(formula(own[following.place].guard, stop.node))
                    own = own[: following.place]
                failing += [formula(t.guard, stop.node) for t in own[-NEIGHBOURS:]]
        space = Space([*passing, *failing], self.outline.logic.fails)
        taken = Taken(space, [box for each in failing for box in space.cases(each)])
        return not taken.covers(space.cases(Junction(False, tuple(passing))))

    def _report(self, cycle: list[_Stop], is_sure: bool) -> None:
        outline, code = self.outline, "eventless-cycle"
        takes = [stop for stop in cycle if stop.stage == "take"]
        sources = [stop.node for stop in takes]
        if any(outline.is_silent(code, source) for source in sources):
            return
        node, transition = sources[0], self.eventless[sources[0]][takes[0].place]
        if sources[1:]:
            message = (
                f"eventless transitions go round through {outline.listed(sources)}"
            )
            advice = (
                "give one an event, or a guard that an assign on the way makes fail"
            )
        else:
            message = "this eventless transition is taken again and again"
            advice = "give it a guard that its own assign makes fail"
            if encloses(node, outline.targets(transition)):
                advice += f", or a target outside {outline.label(node)}"
        note = "no guard stops it" if is_sure else "nothing on the way assigns"
        note += ", so a step that goes round once overflows"
        within = outline.describe(node, transition)
        outline.report(code, node, transition.site, message, advice, note, within)
