"""Results, failures and raised events that no state takes when they come.

An event that no transition of the whole chart takes is left to the checks.
"""

from __future__ import annotations

from collections.abc import Iterator

from crucible_runtime import Name
from crucible_runtime.scxml.invoking import TYPES
from crucible_runtime.topology import Node

from ..analysis.events import untaken
from ..diagnostics import Site, quote
from ..model import Block, Chart, Invocation, Join, Send, Session, walk_block
from .outline import Outline
from .takers import Takers, raised_in


class Handling:
    def __init__(self, outline: Outline, takers: Takers, silent: set[str]) -> None:
        self.outline, self.tree, self.takers = outline, outline.tree, takers
        self.silent_children = silent
        self.reported = {event for event, _, _ in untaken(outline.chart)}
        self.private = frozenset(outline.chart.private_events)
        stems = [key[0] for key in takers.rows if isinstance(key, tuple)]
        self.stems = {".".join(stem.split(".")[:2]) for stem in stems}

    def check(self, node: Node) -> None:
        state = self.tree[node]
        works: list[Invocation | Join] = [*state.invocations, *state.joins]
        for work in works:
            name = "this join" if isinstance(work, Join) else quote(work.src.name)
            self._outcome(node, work.site, "result", name, work.on_done)
            self._outcome(node, work.site, "error", name, work.on_error)
        for session in state.sessions:
            self._session(node, session)
        for block, site, after in self._blocks(node):
            for event in dict.fromkeys(raised_in(block)):
                self._raised(node, site, event, after)
        self._private(node)

    def _outcome(
        self, node: Node, site: Site, what: str, name: str, event: Name
    ) -> None:
        if event in self.reported or (event != "" and self.takers.beside(event, node)):
            return
        is_result, semantics = what == "result", self.outline.chart.semantics
        owner, note = self.outline.label(node), ""
        advice = f"add a transition on {quote(event)} to {owner}"
        if semantics == "xstate" and (event == "" or str(event).startswith("xstate.")):
            advice = 'give it "onDone"' if is_result else 'give it "onError"'
        elif event == "":
            advice = f"name an event for its {what}, and add a transition on that"
        elif others := self.takers.anywhere(event):
            note = f"{quote(event)} is taken only in {self.outline.listed(others)}"
        code = "unhandled-result" if is_result else "unhandled-error"
        message = f"nothing handles the {what} of {name} while {owner} is active"
        self.outline.report(code, node, site, message, advice, note)

    def _session(self, node: Node, session: Session) -> None:
        """In SCXML what is invoked often reports in events of its own, and is then
        stopped. So a result is missed only where there can be no such events."""
        what, stem = "error", "error.platform"
        if not isinstance(session.type, str) or session.type in TYPES:
            what, stem = "result", "done.invoke"  # a child chart raises no errors
            if session.src not in self.silent_children:
                return
        name = quote(session.id) if session.id else "this invocation"
        if session.id:
            self._outcome(node, session.site, what, name, f"{stem}.{session.id}")
        elif stem not in self.stems:
            self._outcome(node, session.site, what, name, stem)

    def _blocks(self, node: Node) -> Iterator[tuple[Block, Site, list[Node]]]:
        """Each with states that are active once it has run, if any are known."""
        state = self.tree[node]
        owner = self.tree.parent(node) if node.is_history else node
        yield state.entry + state.initial_block + state.done, state.site, [owner]
        yield state.exit, state.site, []
        for each in state.transitions:
            if each.block:
                yield each.block, each.site, self.outline.anchors(each) or [node]

    def _raised(self, node: Node, site: Site, event: Name, after: list[Node]) -> None:
        if event in self.reported or event == "":
            return
        others = self.takers.anywhere(event)
        if others and (not after or self.takers.soon_after(event, after)):
            return
        self.outline.report(
            "unhandled-event",
            node,
            site,
            f"the event {quote(event)} is raised where no active state takes it",
            "add a transition on it where this leads, or do not raise it",
            f"it is taken only in {self.outline.listed(others)}" if others else "",
        )

    def _private(self, node: Node) -> None:
        queued = self.takers.queued if self.private else None
        for each in self.tree[node].transitions if queued is not None else ():
            silent = [
                event.name
                for event in each.events
                if not event.prefix and event.name in self.private
                if event.name not in (queued or ())
            ]
            if silent and len(silent) == len(each.events) and not each.forbidden:
                self.outline.report(
                    "dead-transition",
                    node,
                    each.site,
                    f"this transition is never taken: {quote(silent[0])} is private, "
                    "and nothing raises it",
                    "raise it, or do not make it private",
                    within=self.outline.describe(node, each),
                )


def ends_silently(chart: Chart) -> bool:
    """Whether a child chart can end, and that is all that its parent can hear from it."""
    return any(state.kind == "final" for state in chart.root.children) and not any(
        isinstance(item, Send) and item.target not in ("", "#_internal")
        for state, _ in chart.root.walk()
        for block in state.blocks()
        for item in walk_block(block)
    )
