"""The events worth trying: one of each set of names that a chart cannot tell apart."""

from __future__ import annotations

from typing import NamedTuple, TypeGuard

from crucible_runtime import Name
from crucible_runtime.scxml.signals import EXECUTION
from crucible_runtime.topology import Node, Topology

from ..analysis.settings import sent_from_outside
from ..lower.tree import done_event
from ..model import Chart, Code, Descriptor, Item, Raise, Send, State, walk_block

UNNAMED = "(other)"
_DONE = ("done.state.", "xstate.done.state.")


class Input(NamedTuple):
    event: Name
    sender: tuple[Name, int] | None = None
    """The state and position of an `<invoke>` that has a `<finalize>` to run for it."""


def covers(descriptor: Descriptor, event: Name) -> bool:
    name = descriptor.name
    if not descriptor.prefix or event == name:
        return event == name
    return name == "" or (isinstance(event, str) and event.startswith(f"{name}."))


def _items(chart: Chart) -> list[Item]:
    blocks = [block for state, _ in chart.root.walk() for block in state.blocks()]
    return [item for block in blocks for item in walk_block(block)]


def _is_built_in(event: object) -> TypeGuard[str]:
    return isinstance(event, str) and f"{event}.".startswith((*_DONE, f"{EXECUTION}."))


def _done_events(chart: Chart) -> set[Name]:
    """The usual ones of its states, and the prefixes that take only such events."""
    found: set[Name] = set()
    for state, _ in chart.root.walk():
        event = done_event(chart, state)
        while isinstance(event, str) and f"{event}.".startswith(_DONE):
            found.add(event)
            event = event.rpartition(".")[0]
    return found


class Alphabet:
    def __init__(self, chart: Chart) -> None:
        self._states = states = [state for state, _ in chart.root.walk()]
        self._semantics = chart.semantics
        descriptors = [d for s in states for t in s.transitions for d in t.events]
        self.prefixes = list(dict.fromkeys(d for d in descriptors if d.prefix))
        self._exact = {d.name for d in descriptors if not d.prefix}
        items = _items(chart)
        delivered = [event for s in states for event, _, _ in sent_from_outside(s)]
        named = [d.name for d in descriptors if not d.is_wildcard]
        named += [i.event for i in items if isinstance(i, Raise)]
        named += delivered
        named += [*chart.payloads, *chart.private_events]
        self.names = [name for name in dict.fromkeys(named) if name != ""]
        self._taken = frozenset(self.names)
        self._private = frozenset(chart.private_events)
        items += [item for child in chart.charts.values() for item in _items(child)]
        sent = [*delivered, *[i.event for i in items if isinstance(i, Send)]]
        self._sent = [event for event in dict.fromkeys(sent) if _is_built_in(event)]
        self._sends_any = any(isinstance(event, Code) for event in sent)
        self._done = _done_events(chart)
        self.other = self._fresh(UNNAMED)
        """Stands for every event that the chart does not name."""
        self._by_stop: dict[Node, tuple[Input, ...]] = {}
        self._finalizes = any(
            s.finalize is not None for x in states for s in x.sessions
        )

    def _fresh(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        return name

    def is_own(self, event: Name) -> bool:
        """Whether nothing but the step itself ever raises it."""
        if event in self._private:
            return True
        if event in self._sent or self._sends_any:
            return False
        return event in self._done or (event, self._semantics) == (EXECUTION, "scxml")

    def of(self, state: State) -> list[Name]:
        """Those that make a state do something, or keep another from it."""
        found: list[Name] = []
        for transition in state.transitions:
            for event in transition.events:
                name = event.name
                if event.is_wildcard:
                    name = self.other
                elif event.prefix and (name in self._exact or name in self._private):
                    name = self._fresh(f"{name}.{UNNAMED}")
                found.append(name)
                found += [sent for sent in self._sent if covers(event, sent)]
            if not transition.events and self._semantics != "crucible":
                found.append(self.other)  # it is tried after an event that is refused
        if any(session.finalize is not None for session in state.sessions):
            found.append(self.other)
        return [name for name in found if not self.is_own(name)]

    def inputs(self, topology: Topology, config: int) -> tuple[Input, ...]:
        """For a configuration of this chart, or of one derived from it."""
        leaves = topology.leaves(topology.root, config)
        found = self._above(leaves[0])
        if len(leaves) > 1:
            found = tuple({each: 0 for leaf in leaves for each in self._above(leaf)})
        if not self._finalizes:
            return found
        senders = [
            (node.name, index)
            for node in topology.active(config)
            for index, session in enumerate(self._states[node.index].sessions)
            if session.finalize is not None
        ]
        return (*found, *[Input(e.event, sender) for sender in senders for e in found])

    def _above(self, node: Node) -> tuple[Input, ...]:
        if (found := self._by_stop.get(node)) is None:
            own = map(Input, self.of(self._states[node.index]))
            above = self._above(node.parent) if node.parent else ()
            found = self._by_stop[node] = tuple(dict.fromkeys([*own, *above]))
        return found
