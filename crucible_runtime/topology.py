"""The tree of states, and a configuration of it as one integer.

A *lane* is the top level or a region: a part of the tree in which exactly one
*stop* is active. A stop is an atomic, final or parallel state. Each lane has a bit
field that holds the number of its active stop, counted from 1 in document order, so
the stops beneath any state are a range of numbers. The regions of a parallel stop
have their fields side by side, just above the field of its lane; two parallel stops
of one lane are never active together and share those bits. A configuration therefore
takes a few bits per active region, however many states there are.

The history of an instance is a second integer, with a field for each state that has a
history child. It holds the bits that were beneath that state when it was last exited,
or 0.

The generator lays charts out with this same class and writes the resulting numbers
into generated code. The layout is thus part of the contract, and must not change.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypeAlias

from .effects import BuiltinEffect
from .event import Name
from .frozen import freeze

Kind: TypeAlias = Literal[
    "atomic", "final", "compound", "parallel", "region", "shallow", "deep"
]
Requirement: TypeAlias = tuple[str, Mapping[str, Any]]
Delay: TypeAlias = tuple[BuiltinEffect, str, Mapping[str, Any]]
"""A timer's effect with no delay in it, then the behavior that gives one and its params."""


class Node:
    """One row of a module's table of states. Rows are in document order, root first.

    `parent` and `initial` are row numbers. The `initial` of a history state is its
    default. `also` has the rest of several. `events` are those it has transitions for,
    besides those that begin with one of its `prefixes`; a `wildcard` takes any other.
    """

    __slots__ = (
        "also",
        "children",
        "delays",
        "done",
        "end",
        "error",
        "events",
        "first",
        "index",
        "initial",
        "kind",
        "lane",
        "last",
        "name",
        "output",
        "output_key",
        "parent",
        "parent_index",
        "prefixes",
        "record",
        "requires",
        "starts",
        "stops",
        "tags",
        "wildcard",
    )

    # Filled in by Topology.
    index: int
    end: int  # the row after the last descendant
    parent: Node | None
    children: list[Node]  # without history states
    lane: Lane
    first: int  # the range of stops at or beneath this state, in its lane
    last: int
    record: tuple[int, int] | None  # shift and mask of its field in the history

    def __init__(
        self,
        name: Name,
        parent: int,
        kind: Kind,
        *,
        initial: int = 0,
        also: tuple[int, ...] = (),
        events: tuple[Name, ...] = (),
        prefixes: tuple[str, ...] = (),
        wildcard: bool = False,
        starts: tuple[BuiltinEffect, ...] = (),
        stops: tuple[BuiltinEffect, ...] = (),
        tags: tuple[str, ...] = (),
        requires: tuple[Requirement, ...] = (),
        delays: tuple[Delay, ...] = (),
        done: Name | None = None,
        output: Any = None,
        output_key: str = "",
        error: bool = False,
    ) -> None:
        self.name = name
        self.parent_index = parent
        self.kind = kind
        self.initial = initial
        self.also = also
        self.events = events
        self.prefixes = prefixes
        self.wildcard = wildcard
        self.starts = starts
        self.stops = stops
        self.tags = tags
        self.requires = requires
        self.delays = delays
        self.done = done  # the event that it raises on completing
        self.output = freeze(output)
        self.output_key = output_key
        self.error = error

    @property
    def is_history(self) -> bool:
        return self.kind in ("shallow", "deep")

    def holds(self, other: Node) -> bool:
        """Whether `other` is this state or lies beneath it."""
        return self.index <= other.index < self.end

    def lineage(self) -> Iterator[Node]:
        """This state, then its ancestors up to the root."""
        node: Node | None = self
        while node is not None:
            yield node
            node = node.parent


class Lane:
    """The top level or a region, and where its bits are."""

    __slots__ = ("base", "depth", "mask", "root", "shift", "span", "stops")

    def __init__(self, root: Node, shift: int, depth: int) -> None:
        self.root = root
        self.shift = shift
        self.depth = depth  # how many parallel states it is inside
        self.stops: list[Node] = []
        self.base = 0  # base + a stop's number is unique in the chart
        self.mask = 0  # of its own field, before shifting
        self.span = 0  # of its field and those of all lanes inside it, before shifting

    def stop(self, config: int) -> Node:
        return self.stops[(config >> self.shift & self.mask) - 1]


class Topology:
    """Answers every question about which states are active in a configuration."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self.root = nodes[0]
        self.lanes: list[Lane] = []
        self.by_name = {n.name: n for n in nodes[1:] if n.kind != "region"}
        self._link()
        self._lay_out(self.root, 0, 0)
        self.top = self.root.lane
        base = 0
        for lane in self.lanes:
            lane.base, base = base, base + len(lane.stops)
        self.owners = self._place_records()
        records = [owner.record for owner in self.owners if owner.record]
        self.history_span = sum(mask << shift for shift, mask in records)
        self.capacity = 1024 + 4 * len(nodes)
        """For a cache by configuration: regions combine in more ways than are worth keeping."""

    @cached_property
    def size(self) -> int:
        """How many configurations there are."""
        from math import prod  # which only some semantics have a use for

        sizes: dict[Lane, int] = {}
        for lane in reversed(self.lanes):
            regions = [stop.children for stop in lane.stops]
            sizes[lane] = sum(prod(sizes[r.lane] for r in each) for each in regions)
        return sizes[self.top]

    def _link(self) -> None:
        for index, node in enumerate(self.nodes):
            node.index, node.end, node.children, node.record = (
                index,
                index + 1,
                [],
                None,
            )
            node.parent = self.nodes[node.parent_index] if index else None
            if node.parent and not node.is_history:
                node.parent.children.append(node)
        for node in reversed(self.nodes):
            if node.parent and node.end > node.parent.end:
                node.parent.end = node.end

    def _lay_out(self, root: Node, shift: int, depth: int) -> int:
        """Give a lane and those inside it their bits. Returns the next free bit."""
        lane = Lane(root, shift, depth)
        self.lanes.append(lane)
        self._number(root, lane)
        width = len(lane.stops).bit_length()
        end = shift + width
        for stop in lane.stops:
            free = shift + width
            for region in stop.children:
                free = self._lay_out(region, free, depth + 1)
            end = max(end, free)
        lane.mask, lane.span = (1 << width) - 1, (1 << end - shift) - 1
        return end

    def _number(self, node: Node, lane: Lane) -> None:
        node.lane, node.first = lane, len(lane.stops) + 1
        if node.kind in ("compound", "region"):
            for child in node.children:
                self._number(child, lane)
        else:
            lane.stops.append(node)
        node.last = len(lane.stops)

    def _place_records(self) -> list[Node]:
        owners, shift = [], 0
        for node in self.nodes:
            owner = node.parent
            if node.is_history and owner and owner.record is None:
                stops = owner.lane.stops[owner.first - 1 : owner.last]
                wide = any(stop.children for stop in stops)
                width = (owner.lane.span if wide else len(stops)).bit_length()
                owner.record = shift, (1 << width) - 1
                owners.append(owner)
                shift += width
        return owners

    def is_active(self, node: Node, config: int) -> bool:
        if node.is_history:
            return False
        while node.first <= config >> node.lane.shift & node.lane.mask <= node.last:
            if node.lane.root.parent is None:
                return True
            node = node.lane.root.parent
        return False

    def active(self, config: int) -> list[Node]:
        """The root and all the active states, in document order."""
        return self.within(self.root, config)

    def within(self, node: Node, config: int) -> list[Node]:
        """An active state and those beneath it, in document order."""
        return [node, *self.beneath(node, config)]

    def has_final(self, node: Node) -> bool:
        return any(n.kind == "final" for n in self.nodes[node.index : node.end])

    def beneath(self, node: Node, config: int, *, exiting: bool = False) -> list[Node]:
        """The active states beneath an active state, in entry order or exit order."""
        stop = node.lane.stop(config)
        inner: list[Node] = []
        for region in stop.children:
            own = [] if region.kind == "region" else [region]
            below = self.beneath(region, config, exiting=exiting)
            inner += below + own if exiting else own + below
        chain = []
        while stop is not node and stop.parent:
            chain.append(stop)
            stop = stop.parent
        return inner + chain if exiting else chain[::-1] + inner

    def leaves(self, node: Node, config: int) -> list[Node]:
        """The active leaves at or beneath an active state, in document order."""
        stop = node.lane.stop(config)
        if not stop.children:
            return [stop]
        return [
            leaf for region in stop.children for leaf in self.leaves(region, config)
        ]

    def is_complete(self, node: Node, config: int) -> bool:
        """Whether every active leaf at or beneath an active state is final."""
        stop = node.lane.stop(config)
        for region in stop.children:
            if not self.is_complete(region, config):
                return False
        return stop.kind != "atomic"

    def is_finished(self, node: Node, config: int) -> bool:
        """The other reading of done: a final child is active, or all regions are so."""
        stop = node.lane.stop(config)
        if node.kind == "parallel":
            return all(self.is_finished(region, config) for region in node.children)
        return stop.kind == "final" and (stop is node or stop.parent is node)

    def place(self, node: Node, goals: Iterable[Node] = (), history: int = 0) -> int:
        """The bits of entering `node` toward `goals`, and by default elsewhere.

        Where two goals exclude each other, the later one wins. `history` is for a state
        whose `initial` is a history state.
        """
        toward: dict[Node, Node] = {}
        self._aim(node, goals, toward)
        return self._descend(node, toward, history)

    def _aim(self, node: Node, goals: Iterable[Node], toward: dict[Node, Node]) -> None:
        for goal in goals:
            while goal is not node and goal.parent:
                toward[goal.parent] = goal
                goal = goal.parent

    def _descend(self, node: Node, toward: dict[Node, Node], history: int) -> int:
        while node.kind in ("compound", "region"):
            child = toward.get(node) or self.nodes[node.initial]
            more = () if node in toward else node.also
            if child.is_history or child.parent is not node or more:
                for goal in (child, *[self.nodes[row] for row in more]):
                    self._aim(node, self.stands_for(goal, history), toward)
                child = toward[node]
            node = child
        bits = node.first << node.lane.shift
        for region in node.children:
            bits |= self._descend(region, toward, history)
        return bits

    def stands_for(self, node: Node, history: int = 0) -> list[Node]:
        """Where a target leads: a history state to its record, or else to its default."""
        owner = node.parent
        if not (node.is_history and owner and owner.record):
            return [node]
        shift, mask = owner.record
        if record := history >> shift & mask:
            bits = self.bits_of(owner, record)
            if node.kind == "deep":
                return self.leaves(owner, bits)
            return [n for n in self.beneath(owner, bits) if n.parent is owner]
        if not node.initial and owner.kind == "parallel":
            return [owner]
        giver = node if node.initial else owner
        rows = (giver.initial, *giver.also)
        return [n for row in rows for n in self.stands_for(self.nodes[row], history)]

    def default_of(self, history: Node) -> Node:
        """Where a history state leads while nothing is recorded."""
        return self.nodes[history.initial or history.parent_index]

    def record_of(self, owner: Node, config: int) -> int:
        """The value of an owner's history field for the bits beneath it."""
        return (config >> owner.lane.shift & owner.lane.span) - (owner.first - 1)

    def bits_of(self, owner: Node, record: int) -> int:
        """The inverse of `record_of`."""
        return record + owner.first - 1 << owner.lane.shift
