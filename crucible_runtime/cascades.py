"""The exits and entries that depend on the live configuration.

Generated code runs a known sequence of exits and entries inline. It comes here to
leave a parallel state, or one too large to specialise, and to enter through history.
Each sequence is worked out from the tables the first time that it is needed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, Literal, TypeAlias, TypeVar

from .completion import announcer, done_event
from .event import Event
from .rows import Queue
from .step import Log, Move
from .topology import Node, Topology

Phase: TypeAlias = Callable[[Event, Any, list[Any], Queue], Any]
"""A block of behaviors. It appends effects and raised events, and returns the context."""

Moment: TypeAlias = Literal[
    "entry", "exit", "done", "action", "data", "initial", "result", "invoke", "finalize"
]
"""Which of a state's blocks it is; or with `action`, that it is an edge's.

Only `scxml` has those after `action`. `result` is a final state's `<donedata>`."""

EVERYTHING = -1
"""In place of the state to enter beneath: the root is entered too."""

T = TypeVar("T")

# Plain tuples, which are quicker to unpack than named ones.
_Phases: TypeAlias = tuple[Phase, ...]
_Moves: TypeAlias = tuple[int | Move, ...]

Exit: TypeAlias = tuple[_Phases, tuple[object, ...], _Moves, int, int]
"""Phases, effects that stop things, moves, and the history bits to keep and to set."""

Entry: TypeAlias = tuple[_Phases, tuple[object, ...], _Moves, _Phases]
"""Phases, effects that start things, moves, and the phases of what is then complete."""


class Cascades:
    """Runs sequences of exits and entries. States are given by row number."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.phases: dict[tuple[int, Moment], tuple[Phase, int]] = {}
        self._exits: dict[tuple[int, int], Exit] = {}
        self._entries: dict[tuple[int, int], Entry] = {}
        self._recalled: dict[tuple[int, int], tuple[int, int]] = {}

    def add(self, rows: Iterable[tuple[int, Moment, Phase, int]]) -> None:
        """Register phases: the state, when it runs, the function and its move."""
        for state, moment, phase, move in rows:
            self.phases[state, moment] = phase, move

    def leave(
        self,
        state: int,
        bits: int,
        history: int,
        event: Event,
        context: Any,
        effects: list[Any],
        log: Log,
        queue: Queue,
    ) -> tuple[Any, int]:
        """Exit all beneath a state. `bits` is its lane's part of the configuration."""
        try:
            phases, stops, moves, kept, recorded = self._exits[state, bits]
        except KeyError:
            phases, stops, moves, kept, recorded = self._plan_exit(state, bits)
        for phase in phases:
            context = phase(event, context, effects, queue)
        effects += stops
        log += moves
        return context, history & kept | recorded if recorded else history

    def enter(
        self,
        state: int,
        bits: int,
        event: Event,
        context: Any,
        effects: list[Any],
        log: Log,
        queue: Queue,
    ) -> Any:
        """Enter all beneath a state that `bits` has active; finish what is complete."""
        try:
            phases, starts, moves, done = self._entries[state, bits]
        except KeyError:
            phases, starts, moves, done = self.plan_entry(state, bits)
        for phase in phases:
            context = phase(event, context, effects, queue)
        effects += starts
        for phase in done:
            context = phase(event, context, effects, queue)
        log += moves
        return context

    def recall(self, state: int, record: int, config: int) -> int:
        """`config`, with what a history state stands for beneath its owner."""
        try:
            kept, bits = self._recalled[state, record]
        except KeyError:
            kept, bits = self._plan_recall(state, record)
        return config & kept | bits

    def complete(self, state: int, config: int) -> bool:
        return self.topology.is_complete(self.topology.nodes[state], config)

    def done_event(self, state: int, config: int, context: Any) -> Event:
        """A complete state's event, with the output of the final state that it is in."""
        node = self.topology.nodes[state]
        name = "" if node.done is None else node.done
        return done_event(name, node.lane.stop(config), context)

    def _plan_exit(self, state: int, bits: int) -> Exit:
        topology = self.topology
        top = topology.nodes[state]
        config = bits << top.lane.shift
        nodes = topology.beneath(top, config, exiting=True)
        phases, moves = self._phases_of(nodes, "exit")
        kept, recorded = -1, 0
        for node in nodes:
            if node.record:
                shift, mask = node.record
                kept &= ~(mask << shift)
                recorded |= topology.record_of(node, config) << shift
        stops = tuple([stop for node in nodes for stop in node.stops])
        move = Move(exited=tuple([node.name for node in nodes]))
        plan: Exit = phases, stops, (move, *moves), kept, recorded
        return self._keep(self._exits, (state, bits), plan)

    def plan_entry(self, state: int, bits: int) -> Entry:
        topology = self.topology
        top = topology.nodes[max(state, 0)]
        config = bits << top.lane.shift
        nodes, root = topology.beneath(top, config), [top] * (state == EVERYTHING)
        phases, moves = self._phases_of(root + nodes, "entry")
        complete = [
            node
            for node in topology.beneath(top, config, exiting=True) + root
            if (node.index, "done") in self.phases
            and topology.is_complete(node, config)
        ]
        done: list[Phase] = []
        for node in complete:
            phase, row = self.phases[node.index, "done"]
            done.append(phase)
            moves.append(row)
            if node.done is not None:
                done.append(announcer(node.done, node.lane.stop(config)))
        starts = tuple([start for node in root + nodes for start in node.starts])
        move = Move(entered=tuple([node.name for node in nodes]))
        plan: Entry = phases, starts, (move, *moves), tuple(done)
        return self._keep(self._entries, (state, bits), plan)

    def _plan_recall(self, state: int, record: int) -> tuple[int, int]:
        topology = self.topology
        history = topology.nodes[state]
        owner = topology.nodes[history.parent_index]
        if not record:
            bits = topology.place(owner, [topology.default_of(history)])
        else:
            bits = topology.bits_of(owner, record)
            if history.kind == "shallow":
                bits = topology.place(topology.beneath(owner, bits)[0])
        kept = ~(owner.lane.span << owner.lane.shift)
        return self._keep(self._recalled, (state, record), (kept, bits))

    def _phases_of(
        self, nodes: list[Node], moment: Moment
    ) -> tuple[tuple[Phase, ...], list[int]]:
        rows = [row for n in nodes if (row := self.phases.get((n.index, moment)))]
        return tuple([phase for phase, _ in rows]), [move for _, move in rows]

    def _keep(
        self, cache: dict[tuple[int, int], T], key: tuple[int, int], plan: T
    ) -> T:
        if len(cache) >= self.topology.capacity:
            cache.clear()
        cache[key] = plan
        return plan
