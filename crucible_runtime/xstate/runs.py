"""Planned microsteps as sequences of a module's phases, kept for the next time.

Many regions that take one event combine in more ways than could be kept. Their edges
seldom touch each other, though, so each is planned alone and the parts are put together.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from ..blueprint import Blueprint
from ..cascades import Cascades, Phase
from ..completion import announcer, label
from ..event import Event, Name
from ..rows import REMEMBERED, Queue
from ..step import Move
from ..topology import Node
from .microsteps import Microstep, Planner

Run: TypeAlias = tuple[tuple[Phase, ...], tuple[int | Move, ...], int, int]
"""A microstep: what to call, its moves, and the bits of configuration and history to flip."""

Chosen: TypeAlias = Run | int
"""A microstep; or if it depends on more than its selection did, its edges. 0 is none.

Edges are *joined* into one integer, which is quicker to build and look up than a tuple:
each is a digit in the `base` of `Runs`, counted from 1."""

Stretch: TypeAlias = tuple[list[Phase], list[int | Move]]


class _Part(NamedTuple):
    exits: Stretch
    actions: Stretch
    entries: Stretch
    moved: int
    recorded: int


class Runs:
    """`_known` has, for some joined edges, the bits that matter and each case so far.

    A case is `config & mask | (history & history_mask) << width`.
    """

    planner_type = Planner

    def __init__(
        self, chart: Blueprint, cascades: Cascades, is_heard: Callable[[Name], bool]
    ) -> None:
        self._known: dict[int, tuple[int, int, dict[int, Run]]] = {}
        self.base = len(chart.edges) + 1
        self._width = chart.topology.top.span.bit_length()
        self._topology = chart.topology
        self._chart = chart
        self._planner = self.planner_type(chart.topology, chart.edges)
        self._phases = cascades.phases
        self._is_heard = is_heard  # whether raising an event could make a difference
        self._masks: dict[int, tuple[int, int]] = {}
        self._parts: dict[tuple[int, int, int], _Part] = {}
        self._starts: dict[tuple[int, int], Run] = {}
        self._kept = 0
        self._capacity = 4 * chart.topology.capacity + self.base

    def start(self, config: int, goal: int = 0) -> Run:
        if (run := self._starts.get(key := (config, goal))) is None:
            run = _together([self._part(self._planner.start(config, goal), config, 0)])
            if len(self._starts) < REMEMBERED:
                self._starts[key] = run
        return run

    def _parted(self, joined: int) -> list[int]:
        """Its edges, without repeats."""
        edges = []
        while joined:
            joined, digit = divmod(joined, self.base)
            edges.append(digit - 1)
        return list(dict.fromkeys(reversed(edges)))

    def settled(self, joined: int, config: int, given: int) -> Chosen:
        """Their run, if it follows from the `given` bits of the configuration."""
        for edge in self._parted(joined):
            mask, history_mask = self._masks.get(edge) or self._masks_of(edge)
            if history_mask or mask & ~given:
                return joined
        return self.of(joined, config, 0)

    def of(self, joined: int, config: int, history: int) -> Run:
        try:
            mask, history_mask, cases = self._known[joined]
            if history_mask:
                return cases[config & mask | (history & history_mask) << self._width]
            return cases[config & mask]
        except KeyError:
            return self._find(joined, config, history)

    def _find(self, joined: int, config: int, history: int) -> Run:
        edges = self._parted(joined)
        mask = history_mask = overlap = 0
        for edge in edges:
            own, recorded = self._masks.get(edge) or self._masks_of(edge)
            overlap |= mask & own
            mask, history_mask = mask | own, history_mask | recorded
        if overlap or (len(edges) > 1 and mask & 1):  # one of them may halt it all
            plan = self._planner.plan(edges, config, history)
            run = _together([self._part(plan, config, history)])
        else:
            run = _together([self._alone(edge, config, history) for edge in edges])
        self._kept += len(edges)
        if self._kept > self._capacity:
            self._known.clear()
            self._kept = 0
        _, _, cases = self._known.setdefault(joined, (mask, history_mask, {}))
        cases[config & mask | (history & history_mask) << self._width] = run
        return run

    def _masks_of(self, edge: int) -> tuple[int, int]:
        """The bits of configuration and history that an edge can read or change."""
        topology, mask, history_mask = self._topology, 0, 0
        if node := self._planner.extent(edge):
            # Whether a final state completes anything depends on the other regions.
            lane = topology.top if self._may_finish(edge, node) else node.lane
            mask = lane.span << lane.shift
            inside = topology.nodes[node.index : node.end]
            for owner in min(topology.owners, inside, key=len):
                if owner.record and node.holds(owner):
                    history_mask |= owner.record[1] << owner.record[0]
        self._masks[edge] = mask, history_mask
        return mask, history_mask

    def _may_finish(self, edge: int, extent: Node) -> bool:
        topology = self._topology
        targets = [topology.nodes[row] for row in self._planner.edges[edge][1]]
        # With no regions about, an edge enters nothing off the way to its target.
        is_simple = not any(
            node.kind == "parallel"
            for target in targets
            for node in target.lineage()
            if extent.holds(node)
        )
        if is_simple and not any(target.is_history for target in targets):
            return any(map(topology.has_final, targets))
        return topology.has_final(extent)

    def _alone(self, edge: int, config: int, history: int) -> _Part:
        mask, history_mask = self._masks[edge]
        key = edge, config & mask, history & history_mask
        if (part := self._parts.get(key)) is None:
            if len(self._parts) > self._capacity:
                self._parts.clear()
            plan = self._planner.plan([edge], config, history)
            part = self._parts[key] = self._part(plan, config, history)
        return part

    def _part(self, plan: Microstep, config: int, history: int) -> _Part:
        notes = self._planner.notes(plan)
        exits: Stretch = [], [Move(exited=notes["exited"])]
        actions: Stretch = [], [Move(taken=notes["taken"])]
        entries: Stretch = [], [Move(entered=notes["entered"])]
        stretches = [exits] * len(plan.exited) + [actions] * len(plan.taken)
        for position, (phases, moves) in enumerate(self._calls(plan, config)):
            stretch = stretches[position] if position < len(stretches) else entries
            stretch[0].extend(phases)
            stretch[1].extend(moves)
        if plan.halts:
            entries[0].append(_halt)
        moved, recorded = plan.config ^ config, plan.history ^ history
        return _Part(exits, actions, entries, moved, recorded)

    def _calls(self, plan: Microstep, config: int) -> Iterator[Stretch]:
        """For each of its tasks."""
        for task in plan.tasks:
            if task.moment == "done":
                node, phases = self._topology.nodes[task.row], []
                if node.done is not None and self._is_heard(node.done):
                    phases.append(announcer(node.done, task.final))
                yield phases, [Move(microsteps=(label(node),))]
            elif found := self._phases.get((task.row, task.moment)):
                yield [found[0]], [found[1]]
            else:
                yield [], []


def _together(parts: list[_Part]) -> Run:
    """The parts are in document order, and touch no state in common."""
    stretches = [part.exits for part in reversed(parts)]
    stretches += [part.actions for part in parts]
    stretches += [part.entries for part in parts]
    phases: list[Phase] = []
    moves: list[int | Move] = []
    for own_phases, own_moves in stretches:
        phases += own_phases
        moves += own_moves
    moved = recorded = 0
    for part in parts:
        moved, recorded = moved | part.moved, recorded | part.recorded
    return tuple(phases), tuple(moves), moved, recorded


def _halt(event: Event, context: Any, effects: Any, queue: Queue) -> Any:
    queue.clear()
    return context
