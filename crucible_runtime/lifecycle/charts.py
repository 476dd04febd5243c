"""A chart as a table of phases: the leaves it can rest in, and the steps between them.

A manager stores a phase and runs no behavior. So it cannot know what a guard would say or
what a history state remembers, and the table has an edge for each step that might happen.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

from ..event import Name
from ..evolution.outline import ANY, Descriptor, Edge, Node, Outline
from . import raising
from .errors import InvalidTransitionsTableError


def table_of(source: Any) -> dict[str, list[str]]:
    """From a generated module, or from a machine or a chart."""
    if isinstance(source, ModuleType) and hasattr(source, "_CHART"):
        text = source._CHART.source
    elif callable(getattr(source, "to_json", None)):
        text = source.to_json()
    else:
        text = "{}"
    if not (document := json.loads(text)).keys() & {"states", "regions"}:
        raise InvalidTransitionsTableError(
            "the transitions are a mapping of phases, a generated module, a machine or "
            f"a chart, and this {type(source).__name__} is none of them"
        )
    return _Chart(Outline(document)).table()


def _covers(wide: Descriptor, narrow: Descriptor) -> bool:
    if wide in (ANY, narrow):
        return True
    return wide[1] and f"{narrow[0]}.".startswith(f"{wide[0]}.")


def _hears(edge: Edge, events: Iterable[Descriptor]) -> bool:
    """Among the events, `ANY` is one whose name is not known."""
    return any(
        event == ANY or _covers(each, event) for event in events for each in edge.events
    )


class _Chart:
    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        for node in outline.nodes:
            if node.kind == "parallel":
                raise self._refusal(
                    f"{node.title} is parallel, and an entity is in one phase at a time"
                )
        self._leaves = [n for n in outline.nodes[1:] if n.kind == "atomic"]
        self._edges = {leaf: list(self._candidates(leaf)) for leaf in self._leaves}
        self._phases = {n for n in self._leaves if not self._is_passed_through(n)}

    def _node(self, name: Name) -> Node:
        """A target that is no state is the machine itself."""
        return self._outline.by_key.get(name, self._outline.root)

    def _refusal(self, reason: str) -> InvalidTransitionsTableError:
        return InvalidTransitionsTableError(
            f"machine {self._outline.rest.get('name')!r} cannot be a table of phases: "
            f"{reason}. Write the table out, or keep its instances in a durable store"
        )

    def table(self) -> dict[str, list[str]]:
        table: dict[str, list[str]] = {}
        for leaf in filter(self._phases.__contains__, self._leaves):
            if str(leaf.name) in table:
                raise self._refusal(f"two of its states are written {leaf.name}")
            ends = {end for edge in self._edges[leaf] for end in self._ends(leaf, edge)}
            ordered = sorted(ends, key=lambda end: end.index)
            table[str(leaf.name)] = [str(end.name) for end in ordered]
        return table

    def _candidates(self, leaf: Node) -> Iterator[Edge]:
        """Its transitions and its ancestors', but for those that an inner one hides."""
        if leaf.rest.get("isFinal") and leaf.parent is self._outline.root:
            return
        taken: set[Descriptor] = set()
        has_always = False
        for node in leaf.lineage():
            own: set[Descriptor] = set()
            for edge in node.edges:
                is_hidden = all(
                    each in own or any(_covers(wide, each) for wide in taken)
                    for each in edge.events
                )
                if not (is_hidden if edge.events else has_always):
                    yield edge
                if not edge.is_guarded:
                    own.update(edge.events)
                    has_always |= not edge.events
            if self._outline.semantics == "xstate":
                # A state's wildcard is not tried for an event that it names.
                named = {each for edge in node.edges for each in edge.events}
                own = own if named <= own else {each for each in own if not each[1]}
            taken |= own

    def _is_passed_through(self, leaf: Node) -> bool:
        """Whether an eventless transition, or one on a done event, always leaves it."""
        edges = self._edges[leaf]
        groups = [[edge for edge in edges if not edge.events]]
        if leaf.rest.get("isFinal") and leaf.parent:
            done = raising.by_completion(self._outline, leaf.parent)
            groups.append([e for e in edges if _hears(e, done)])
        return any(
            not all(edge.is_guarded for edge in group)
            and all(e.targets and leaf not in self._landings(leaf, e) for e in group)
            for group in groups
        )

    def _ends(self, start: Node, first: Edge) -> set[Node]:
        """Where a step that begins with this transition can come to rest."""
        reached: set[Node] = set()
        raised: set[Descriptor] = set()
        taken: set[tuple[Node, Edge]] = set()
        pending = {(start, first)}
        while pending:
            taken |= pending
            for leaf, edge in pending:
                raised.update(raising.by_block(self._outline, edge.block))
                for landing in self._landings(leaf, edge):
                    reached.add(landing)
                    raised.update(self._raised_between(leaf, edge, landing))
            leaves = reached if first.targets else reached | {start}
            if any(
                e.is_guarded for leaf in (start, *leaves) for e in self._edges[leaf]
            ):
                raised.update(raising.by_condition(self._outline))
            pending = {
                (leaf, edge)
                for leaf in leaves
                for edge in self._edges[leaf]
                if not edge.events or _hears(edge, raised)
            } - taken
        return reached & self._phases

    def _raised_between(
        self, leaf: Node, edge: Edge, landing: Node
    ) -> Iterator[Descriptor]:
        outline = self._outline
        left, entered = set(leaf.lineage()), set(landing.lineage())
        # A state on both sides is left and entered again only by its own transition,
        # by one from above, or by one that aims at it or above it.
        aims = [self._node(name) for name in edge.targets]
        aims += [node for node in left if edge in node.edges]
        kept = {n for n in left & entered if not any(a in aims for a in n.lineage())}
        for node in left - kept:
            yield from raising.by_block(outline, node.blocks["exit"])
        for node in entered - kept:
            yield from raising.by_entry(outline, node)
        for aim in filter(lambda node: node.is_history, aims):
            yield from raising.by_block(outline, aim.blocks["initial"])
        if landing.rest.get("isFinal"):
            for node in entered:
                yield from raising.by_block(outline, node.blocks["done"])
                if node is landing.parent or outline.semantics == "crucible":
                    yield from raising.by_completion(outline, node)

    def _landings(self, leaf: Node, edge: Edge) -> Iterator[Node]:
        for name in edge.targets:
            target = self._node(name)
            stays = self._outline.semantics == "crucible" and target in leaf.lineage()
            if stays and not edge.rest.get("reenter"):
                yield leaf
            else:
                yield from self._entered(target)

    def _entered(self, target: Node) -> Iterator[Node]:
        """Its initial leaf; or for a history state, each that it could have recorded."""
        pending, seen = [target], {target}
        while pending:
            node = pending.pop()
            if node.kind == "atomic":
                yield node
                continue
            inner = [self._node(name) for name in node.rest["initial"]]
            if node.kind == "deep" and (owner := node.parent):
                beneath = self._outline.nodes[owner.index : owner.end]
                inner += [each for each in beneath if each.kind == "atomic"]
            elif node.kind == "shallow" and (owner := node.parent):
                inner += owner.children
            pending += [each for each in inner or node.children[:1] if each not in seen]
            seen.update(pending)
