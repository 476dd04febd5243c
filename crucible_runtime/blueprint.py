"""The tables of one generated module: everything known before behaviors are bound."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias

from .binding import is_assign
from .errors import IllegalConfigurationError, UnknownStateError
from .event import Name
from .step import Move, Step
from .topology import Node, Topology

Semantics: TypeAlias = Literal["crucible", "xstate", "scxml"]
Trait: TypeAlias = Literal["data", "stamps", "active", "fixed"]
"""What an `scxml` chart needs: a dict as its context; the further fields of events; the
active states in the middle of a microstep. A `fixed` one reads no context and no data."""
BehaviorKind: TypeAlias = Literal[
    "guard", "action", "assign", "service", "delay", "expression"
]
BehaviorRow: TypeAlias = tuple[BehaviorKind, str, str, tuple[tuple[str, ...], ...]]
"""Its kind, its name in the chart, its name in a module or object, and each set of
params that it is called with."""

StepRow: TypeAlias = tuple[int, Name, int, int, tuple[object, ...]]
"""Configuration before, event, configuration after, move, effects."""

EdgeRow: TypeAlias = tuple[int, tuple[int, ...], bool]
"""A transition that is selected before it is taken: source, targets and `reenter`."""


class Blueprint:
    """Shared by every machine that is quenched from one module."""

    def __init__(
        self,
        name: str,
        *,
        states: Sequence[Node],
        events: Sequence[Name],
        behaviors: Sequence[BehaviorRow],
        moves: Sequence[Move],
        source: str,
        id: str = "",
        version: str = "",
        context: Callable[[], Any] | None = None,
        zero: Callable[[], Any] | None = None,
        semantics: Semantics = "crucible",
        edges: Sequence[EdgeRow] = (),
        private: Sequence[Name] = (),
        microstep_limit: int | None = None,
        output_schema: Mapping[str, Any] | None = None,
        sensitive: Sequence[str] = (),
        optional: Sequence[str] = (),
        traits: Sequence[Trait] = (),
        inputs: Sequence[str] = (),
    ) -> None:
        self.name = name
        self.id = id
        self.version = version
        self.states = states
        self.events = tuple(events)
        self.behaviors = behaviors
        self.moves = moves
        self.source = source
        self.context = context  # the first context, as JSON values
        self.zero = zero  # failing that, the zero value of the schema
        self.semantics = semantics
        self.edges = edges
        self.private = frozenset(private)
        self.microstep_limit = microstep_limit
        self.output_schema = output_schema
        self.sensitive = tuple(sensitive)
        self.optional = frozenset(optional)  # behaviors that may be left unbound
        self.traits = frozenset(traits)
        self.inputs = frozenset(inputs)  # the variables that a parent may give
        self.payloads: Mapping[Name, Any] = {}
        """In a machine's own copy: types of event data that its source could not name."""
        self.assigning: frozenset[str] = frozenset()
        """In a machine's own copy: the actions that turned out to be assigns."""

    @cached_property
    def topology(self) -> Topology:
        return Topology(self.states)

    def bound_to(self, behaviors: Mapping[Any, object]) -> Blueprint:
        """Except under `crucible`, an action that is marked as an assign is one."""
        assigning = frozenset(
            name
            for (kind, name), function in behaviors.items()
            if kind == "action" and is_assign(function)
        )
        if self.semantics == "crucible" or assigning == self.assigning:
            return self
        return self.copy(assigning=assigning)

    def copy(self, **changes: object) -> Blueprint:
        own = object.__new__(Blueprint)
        own.__dict__.update(vars(self), topology=self.topology, **changes)
        return own

    def steps(self, rows: Iterable[StepRow]) -> list[Step[Any]]:
        """The steps whose whole path is known at build time."""
        steps = []
        for before, event, after, move, effects in rows:
            step: Step[Any] = Step()
            step.effects = effects
            step._detail = (self, event, before, after, (move,))
            steps.append(step)
        return steps

    def node(self, name: Name) -> Node:
        try:
            return self.topology.by_name[name]
        except (KeyError, TypeError):
            from difflib import get_close_matches

            names = {str(known): known for known in self.topology.by_name}
            near = get_close_matches(str(name), names, 1)
            hint = f"; did you mean {names[near[0]]!r}?" if near else ""
            raise UnknownStateError(self.name, name, hint) from None

    def configuration(self, config: int) -> tuple[Name, ...]:
        topology = self.topology
        return tuple([leaf.name for leaf in topology.leaves(topology.root, config)])

    def encode(self, names: Sequence[Name], within: Node | None = None) -> int:
        """The bits in which exactly these leaves are active beneath a state."""
        topology = self.topology
        within = within or topology.root
        nodes = [self.node(name) for name in names]
        for node in nodes:
            if node.children or node.is_history:
                raise self._illegal(names, f"{node.name!r} is not a leaf")
            if not within.holds(node):
                raise self._illegal(names, f"{node.name!r} is not in {within.name!r}")
        config = topology.place(within, nodes)
        leaves = topology.leaves(within, config)
        if leaves == nodes:
            return config
        if not nodes:
            raise self._illegal(names, "it is empty")
        if extra := [node.name for node in nodes if node not in leaves]:
            raise self._illegal(names, f"{extra[0]!r} cannot be active with the others")
        if missing := [leaf.lane.root.name for leaf in leaves if leaf not in nodes]:
            raise self._illegal(names, f"it has no leaf in region {missing[0]!r}")
        if len(nodes) > len(leaves):
            raise self._illegal(names, "it names a leaf twice")
        return config

    def _illegal(self, names: Sequence[Name], reason: str) -> IllegalConfigurationError:
        return IllegalConfigurationError(
            f"{list(names)!r} is not a legal configuration of machine {self.name!r}: "
            f"{reason}"
        )

    def is_done(self, config: int) -> bool:
        topology = self.topology
        done = (
            topology.is_complete
            if self.semantics == "crucible"
            else topology.is_finished
        )
        return done(topology.root, config)

    def declared_events(self, config: int) -> tuple[Name, ...]:
        """The events that an active state has a transition for, guards aside."""
        root = self.topology.root
        active = [*self.topology.beneath(root, config, exiting=True), root]
        events = [event for node in active for event in node.events]
        for prefix in [prefix for node in active for prefix in node.prefixes]:
            events += [e for e in self.events if f"{e}.".startswith(f"{prefix}.")]
        if any(node.wildcard for node in active):
            events += self.events
        return tuple(e for e in dict.fromkeys(events) if e not in self._own_events)

    @cached_property
    def _own_events(self) -> frozenset[Name | None]:
        """Those that it is the chart's business to raise, and no caller's to fire."""
        return frozenset([*self.private, *[node.done for node in self.states]])
