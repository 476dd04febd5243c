"""One chart as a list of its states, each with its meaning."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..event import Name
from .meaning import Json, Mentions, Note, Reader, shown

Descriptor: TypeAlias = tuple[Name, bool]
"""An event, and whether it is a prefix."""

ANY: Descriptor = ("", True)
FACTS = {
    "class": "crucible.py/context",
    "first": "crucible.py/firstContext",
    "payloads": "crucible.py/events",
    "expressions": "crucible.expr/rich",
}
REQUIRES = "crucible.py/requires"

_BLOCKS = {
    "entry": ("entrySteps", "onEntry", "onEntryAssign"),
    "exit": ("exitSteps", "onExit", "onExitAssign"),
    "done": ("doneSteps", "onDone"),
}


@dataclass(slots=True, eq=False)
class Edge:
    """A transition."""

    index: int
    on: Name
    """As it is written, even where a flag makes it idle."""
    events: tuple[Descriptor, ...]
    targets: tuple[Name, ...]
    timer: Name | None
    """The event of its timer."""
    guards: list[Json]
    block: list[Json]
    notes: list[Note]
    rest: Json

    @property
    def trigger(self) -> str:
        names = [
            "any event" if (name, prefix) == ANY else shown(name) + ".*" * prefix
            for name, prefix in self.events
        ]
        return f"on {', '.join(names)}" if names else "without an event"

    @property
    def is_guarded(self) -> bool:
        return bool(self.guards) or "guardExpr" in self.rest


@dataclass(slots=True, eq=False)
class Node:
    """A state, a region or the root."""

    index: int
    key: Hashable
    """The same in both versions: a state's name, or for a region that and its own."""
    name: Name
    kind: str
    parent: Node | None
    path: str
    edges: list[Edge]
    blocks: dict[str, list[Json]]
    notes: list[Note]
    mentions: Mentions
    rest: Json
    end: int = 0
    """The index after its last descendant."""
    children: list[Node] = field(default_factory=list)
    """Without history states."""
    histories: set[str] = field(default_factory=set)
    """The kinds of its history states."""

    @property
    def is_history(self) -> bool:
        return self.kind in ("shallow", "deep")

    @property
    def names(self) -> tuple[Name, ...]:
        """The state that is active whenever this is. The root always is, and has none."""
        if self.parent is None:
            return ()
        is_state = self.kind != "region" and not self.is_history
        return (self.name,) if is_state else self.parent.names

    @property
    def title(self) -> str:
        if self.parent is None:
            return "the machine"
        return "the region " * (self.kind == "region") + shown(self.name)

    @property
    def starts_work(self) -> bool:
        has_timer = any(edge.timer is not None for edge in self.edges)
        return has_timer or any(map(self.rest.get, ("invoke", "spawnAll", "sessions")))

    def lineage(self) -> Iterator[Node]:
        node: Node | None = self
        while node is not None:
            yield node
            node = node.parent


class Outline:
    def __init__(self, document: Json) -> None:
        version = document.get("schemaVersion") or "1.1"
        self.is_known = version in ("1.0", "1.1")
        """Whether this runtime knows every key that has an effect in its version."""
        self.schema_version = version
        self._reader = Reader(version == "1.0")
        meta = dict(document.get("meta") or {})
        self.facts = {fact: meta.pop(key, None) for fact, key in FACTS.items()}
        self.rest = rest = self._reader.whole({**document, "meta": meta}, "machine")
        self.notes: list[Note] = rest.pop("notes")
        self.semantics: str = rest.pop("semantics", "crucible")
        rest |= rest.pop("scxml", {})
        self.charts = {each["src"]: each["chart"] for each in rest.pop("charts", ())}
        self.nodes: list[Node] = []
        """In document order."""
        shape: Json = {k: rest.pop(k) for k in ("regions", "isParallel") if k in rest}
        shape["children"] = rest.pop("states", ())
        if "initial" in rest:
            shape["initialChild"] = rest.pop("initial")
        self._grow(rest.pop("root", {}), shape)
        self.root = self.nodes[0]
        self.by_key = {node.key: node for node in self.nodes}
        for node in reversed(self.nodes):
            node.end = max(node.end, node.index + 1)
            if node.parent:
                node.parent.end = max(node.parent.end, node.end)
            for edge in node.edges:
                self._aim(edge)

    def _grow(self, root: Json, structure: Json) -> None:
        stack: list[tuple[Json, str, Node | None]] = [(root, "root", None)]
        while stack:
            written, shape, parent = stack.pop()
            self._reader.mentions = Mentions()
            meta = dict(written.get("meta") or {})
            requires = meta.pop(REQUIRES, None)
            rest = self._reader.whole({**written, "meta": meta}, shape)
            if requires:
                rest["requires"] = [self._reader.whole(r, "ref") for r in requires]
            rest |= {} if parent else structure
            regions = rest.pop("regions", ())
            states = rest.pop("children", ()) or rest.pop("states", ())
            kind = _kind(rest, shape, bool(regions), bool(states))
            node = self._add(rest, kind, parent)
            stack += [(each, "state", node) for each in reversed(states)]
            stack += [(each, "region", node) for each in reversed(regions)]

    def _add(self, rest: Json, kind: str, parent: Node | None) -> Node:
        name = rest.pop("name", "")
        key: Hashable = name if parent else ()
        path = str(name)
        if parent and kind == "region":
            key = parent.key, name
        if parent and parent.path and not path.startswith(f"{parent.path}."):
            path = f"{parent.path}.{path}"
        branches = [each | {"eventLess": True} for each in rest.pop("choice", ())]
        edges = list(map(_edge, enumerate(rest.pop("transitions", []) + branches)))
        rest |= rest.pop("scxml", {}) | ({"choice": True} if branches else {})
        blocks = {block: _block(rest, *keys) for block, keys in _BLOCKS.items()}
        blocks["initial"] = rest.pop("initialSteps", [])
        first = [rest.pop(k) for k in ("initialChild", "historyDefault") if k in rest]
        more = rest.pop("historyDefaults", []) + rest.pop("alsoInitial", [])
        rest["initial"] = first + more
        for call in rest.get("invoke", ()):
            call.setdefault("kind", 0)
        for join in rest.get("spawnAll", ()):
            join.setdefault("cancel", True)
            for call in join.get("children", ()):
                call.setdefault("kind", 1)
        parts = edges, blocks, rest.pop("notes"), self._reader.mentions, rest
        node = Node(len(self.nodes), key, name, kind, parent, path, *parts)
        self.nodes.append(node)
        if parent and node.is_history:
            parent.histories.add(kind)
        elif parent:
            parent.children.append(node)
        return node

    def _aim(self, edge: Edge) -> None:
        """`"to": ""` is how Go writes no target, unless a state has that name."""
        rest = edge.rest
        to, is_internal = rest.pop("to", None), rest.pop("internal", False)
        is_blank = to == "" and ("" not in self.by_key or ANY in edge.events)
        targets = rest.pop("targets", ()) or (() if to is None or is_blank else (to,))
        edge.targets = () if is_internal or "forbidden" in rest else tuple(targets)


def _kind(rest: Json, shape: str, has_regions: bool, has_states: bool) -> str:
    if shape == "region":
        return "region"
    if history := rest.pop("historyType", 0):
        return "deep" if history == 2 else "shallow"
    if rest.pop("isParallel", False) or has_regions:
        return "parallel"
    return "compound" if has_states else "atomic"


def _block(rest: Json, steps: str, *lists: str) -> list[Json]:
    kinds = zip(lists, ("action", "assign", "raise"), strict=False)
    listed = [{kind: item} for key, kind in kinds for item in rest.pop(key, ())]
    return [*listed, *rest.pop(steps, ())]


def _edge(numbered: tuple[int, Any]) -> Edge:
    index, rest = numbered
    on, prefix = rest.pop("on", ""), rest.pop("prefix", False)
    events = [ANY if rest.pop("wildcard", False) else (on, prefix)]
    events += [(e.get("on", ""), "prefix" in e) for e in rest.pop("alsoOn", ())]
    if rest.pop("eventLess", False):
        events.clear()
    fired = rest.pop("timerEvent", on)
    timer = fired if "after" in rest or "delay" in rest else None
    block = _block(rest, "steps", "effects", "assigns", "raise")
    guards, notes = rest.pop("guards", []), rest.pop("notes")
    return Edge(index, on, tuple(events), (), timer, guards, block, notes, rest)
