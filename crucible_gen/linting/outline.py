"""One chart, with what several rules ask about it, and their findings so far."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from crucible_runtime import Name
from crucible_runtime.rows import covering
from crucible_runtime.topology import Node

from ..analysis.faults import label
from ..diagnostics import Diagnostic, Site, quote
from ..lower.tree import Tree
from ..model import Chart, Transition
from .logic import Logic
from .rules import RULES
from .silence import Silence

_LISTED = 6
_BUILT_IN_DONE = ("done.state.", "xstate.done.state.")


class Outline:
    def __init__(self, chart: Chart, silence: Silence) -> None:
        self.chart, self.silence = chart, silence
        self.tree = Tree(chart)
        self.logic = Logic(chart, self.tree)
        self.found: list[Diagnostic] = []

    def is_silent(self, code: str, node: Node) -> bool:
        return code in self.silence.codes[node.index]

    def report(
        self,
        code: str,
        node: Node,
        site: Site,
        message: str,
        help: str,
        note: str = "",
        within: str = "",
    ) -> None:
        if not self.is_silent(code, node):
            severity, where = RULES[code].severity, site.locate()
            self.found.append(
                Diagnostic(code, message, where, severity, within, note, help)
            )

    def label(self, node: Node) -> str:
        return label(self.tree[node]) if node.parent else "the machine"

    def listed(self, nodes: Sequence[Node]) -> str:
        names = ", ".join(map(self.label, nodes[:_LISTED]))
        more = len(nodes) - _LISTED
        return f"{names} and {more:,} more" if more > 0 else names

    def describe(self, node: Node, transition: Transition) -> str:
        source = self.label(node)
        if not transition.events:
            return f"the eventless transition from {source}"
        event = transition.events[0]
        if event.is_wildcard:
            return f"the wildcard transition from {source}"
        is_starred = event.prefix and self.chart.semantics != "scxml"
        name = f"{event.name}.*" if is_starred else event.name
        return f"the transition on {quote(name)} from {source}"

    def targets(self, transition: Transition) -> list[Node]:
        return [] if transition.forbidden else self.tree.targets(transition)

    def anchors(self, transition: Transition) -> list[Node]:
        """Its targets, with its owner in place of a history state."""
        targets = self.targets(transition)
        return [self.tree.parent(t) if t.is_history else t for t in targets]

    def crossed(self, source: Node, transition: Transition) -> Iterator[Node]:
        """The parallel states around a source whose other regions it may exit too."""
        anchors = self.anchors(transition)
        for above in source.lineage() if anchors else ():
            if above.kind == "parallel":
                yield above
            elif above is not source and encloses(above, anchors):
                return

    def awaits_done(self, node: Node, transition: Transition) -> bool:
        """Whether a transition is only for its source's own built-in done event."""
        done = node.done
        if not isinstance(done, str) or not done.startswith(_BUILT_IN_DONE):
            return False
        return bool(transition.events) and all(
            event.name == done and not (event.prefix and done in self._done_stems)
            for event in transition.events
        )

    @cached_property
    def _done_stems(self) -> set[Name]:
        """The prefixes that take a done event with a longer name."""
        names = [node.done for node in self.tree.nodes if node.done is not None]
        keys = (key for name in names for key in covering(name)[2:])
        return {key[0] for key in keys if isinstance(key, tuple)}


def encloses(node: Node, others: Iterable[Node]) -> bool:
    return all(other is not node and node.holds(other) for other in others)


def beneath(rows: Sequence[int], node: Node) -> range:
    """The places, in sorted rows, of a state and those beneath it."""
    return range(bisect_left(rows, node.index), bisect_left(rows, node.end))


def alongside(rows: Sequence[int], node: Node) -> Iterator[int]:
    """Those of some sorted rows that can be active while a state is."""
    spans = [(node.index, node.end)]
    while above := node.parent:
        if above.kind == "parallel":
            spans += [(above.index, node.index), (node.end, above.end)]
        else:
            spans.append((above.index, above.index + 1))
        node = above
    for start, end in spans:
        for place in range(bisect_left(rows, start), bisect_left(rows, end)):
            yield rows[place]


def line_of(site: Site) -> str:
    return f"line {site.locate().line}"
