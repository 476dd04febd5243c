"""The tree of states, read first so that anything in the chart can refer to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NoReturn

from crucible_runtime.topology import Kind

from ... import limits
from ...diagnostics import ChartError, Diagnostic, nearest, quote
from ..ir.fields import Problems
from ..json_source import JsonSite
from ..xstate_names import DEFAULT_ID, in_js_order
from .fields import Fields, older, wrong_type

_TYPES = ("atomic", "compound", "parallel", "final", "history")


@dataclass(eq=False, slots=True)
class Node:
    key: str
    name: str
    """Its dotted key path, which is empty for the root."""
    parent: Node | None
    fields: Fields
    site: JsonSite
    id: str = ""
    kind: Kind = "atomic"
    children: dict[str, Node] = field(default_factory=dict)
    is_partial: bool = False
    """Its `states` could not be read, so nothing is said of names beneath it."""

    @property
    def label(self) -> str:
        return quote(self.name) if self.parent else "the machine"

    @property
    def is_history(self) -> bool:
        return self.kind in ("shallow", "deep")

    @property
    def line(self) -> int:
        return self.site.locate().line

    def lineage(self) -> Iterator[Node]:
        """Itself, then its ancestors."""
        node: Node | None = self
        while node:
            yield node
            node = node.parent


class Outline:
    def __init__(self, machine: Fields) -> None:
        self.problems: Problems = machine.problems
        self.by_name: dict[str, Node] = {}
        self.by_id: dict[str, Node] = {}
        if not machine.has("id"):
            machine.rename("key", "id")
        self.root = Node("", "", None, machine, machine.site)
        self.root.id = machine.take("id", str) or DEFAULT_ID
        self._add(self.root, 0)

    def _add(self, node: Node, depth: int) -> None:
        if depth > limits.STATE_DEPTH:
            message = f"states are nested deeper than the limit of {limits.STATE_DEPTH}"
            self._give_up("too-deep", node.site, message)
        fields = node.fields
        self._declare(node)
        states = fields.take("states", dict, {})
        if len(self.by_name) + len(states) > limits.STATES + 1:
            message = f"the chart has more states than the limit of {limits.STATES:,}"
            self._give_up("too-large", self.root.site, message)
        if not states and fields.has("initial") and fields.slip_for("states"):
            fields.missing("states", node.label, "")
            fields.spoilt.add("states")
        node.is_partial = "states" in fields.spoilt
        node.kind = self._kind(node, bool(states))
        for key in in_js_order(states):
            value, site = states[key], fields.at("states").at(key)
            if not isinstance(value, dict):
                wrong_type(self.problems, site, value, "an object, such as {}")
                value = {}
            child = node.children[key] = Node(
                key,
                f"{node.name}.{key}" if node.parent else key,
                node,
                Fields(value, site, "state", self.problems),
                fields.at("states").key(key),
            )
            self._add(child, depth + 1)

    def _declare(self, node: Node) -> None:
        fields = node.fields
        if node.parent:
            if id := fields.take("id", str):
                fields.values["id"] = id  # kept, so that it can be written again
            node.id = id or f"{self.root.id}.{node.name}"
        first = self.by_name.setdefault(node.name, node)
        if node.parent and not node.key:
            message = "a state's key cannot be empty"
            self.problems.add("bad-value", node.site, message, "give it a name")
        elif first is not node:
            message = f"two states have the path {quote(node.name)}"
            advice = "rename one, so that no key has a dot in it"
            self._repeated(node.site, message, first, advice)
        elif (twin := self.by_id.setdefault(node.id, node)) is not node:
            message = f"two states have the id {quote(node.id)}"
            self._repeated(fields.at("id"), message, twin, 'change one "id"')
        while self.by_name.setdefault(node.name, node) is not node:
            node.name += f" ({len(self.by_name)})"  # so that it is reported only once

    def _repeated(self, site: JsonSite, message: str, first: Node, advice: str) -> None:
        note = f"the first is on line {first.line}"
        self.problems.append(
            Diagnostic(
                "duplicate-state", message, site.locate(), note=note, help=advice
            )
        )

    def _kind(self, node: Node, has_children: bool) -> Kind:
        fields = node.fields
        written = self._type(fields)
        depth = self._history(fields) if written in (None, "history") else None
        written = written or ("history" if depth and not has_children else None)
        if has_children and written in ("atomic", "final", "history"):
            message = f'{node.label} is {written}, but has "states"'
            advice = 'remove "type", or the states'
            self.problems.add("conflicting-kind", fields.at("type"), message, advice)
        elif not node.parent and written in ("final", "history"):
            message = f"the machine itself cannot be a {written} state"
            advice = 'move "type" to one of its states'
            self.problems.add("conflicting-kind", fields.at("type"), message, advice)
            return "atomic"
        if written == "history" and not has_children:
            fields.values.pop("history", None)
            return depth or "shallow"
        fields.ignore("history", f"{node.label} is not a history state")
        if has_children:
            return "parallel" if written == "parallel" else "compound"
        if written in ("compound", "parallel") and not node.is_partial:
            message = f'{node.label} has no "states", so it is atomic, not {written}'
            advice = 'add states, or remove "type"'
            self.problems.add(
                "ignored-key", fields.at("type"), message, advice, "warning"
            )
        return "final" if written == "final" else "atomic"

    def _type(self, fields: Fields) -> str | None:
        written: str | None = fields.take("type", str)
        if fields.take("parallel", bool):
            site = fields.key("parallel")
            if written in (None, "parallel"):
                older(self.problems, site, '"parallel": true', '"type": "parallel"')
                return "parallel"
            message = f"a state cannot be both parallel and {quote(written)}"
            self.problems.add("conflicting-kind", site, message, 'remove "parallel"')
        if written is None or written in _TYPES:
            return written
        self._bad_choice(fields, "type", written, _TYPES)
        return None

    def _history(self, fields: Fields) -> Kind | None:
        value = fields.values.get("history")
        if value is None or value is False:
            fields.values.pop("history", None)
            return None
        if value is True:
            new = '"type": "history", "history": "shallow"'
            older(self.problems, fields.key("history"), '"history": true', new)
        elif value not in ("shallow", "deep"):
            self._bad_choice(fields, "history", value, ("shallow", "deep"))
        return "deep" if value == "deep" else "shallow"

    def _bad_choice(
        self, fields: Fields, key: str, value: Any, choices: tuple[str, ...]
    ) -> None:
        fields.spoilt.add(key)
        if not isinstance(value, str):
            wrong_type(self.problems, fields.at(key), value, "a string")
            return
        near = nearest(value, choices)
        options = f"it takes {', '.join(map(quote, choices))}"
        advice = f"did you mean {quote(near)}?" if near else options
        message = f"{quote(key)} cannot be {quote(value)}"
        self.problems.add("bad-value", fields.at(key), message, advice)

    def _give_up(self, code: str, site: JsonSite, message: str) -> NoReturn:
        self.problems.add(code, site, message, "split the chart into child machines")
        raise ChartError(self.problems)
