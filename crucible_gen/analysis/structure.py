"""Whether a chart's names resolve, and its states and transitions fit together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal

from crucible_runtime import Name

from ..diagnostics import Diagnostic, Site, has_errors, nearest, quote
from ..model import (
    Action,
    Chart,
    InState,
    Link,
    Ref,
    State,
    Transition,
    walk_block,
    walk_guard,
)
from ..model.builtins import BUILTIN_ACTIONS, PARAM_TYPES, given
from .faults import SUGGESTIONS, label
from .gaps import Gaps

_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "string": ((str,), "a string"),
    "name": ((str, int), "a string or a whole number"),
    "object": ((dict,), "an object"),
}
_LATE = (
    "a child's fault leaves its parent a meaning: "
    "the transition gives error.execution in place of being taken"
)


def check_structure(chart: Chart, gaps: Gaps, *, is_child: bool) -> list[Diagnostic]:
    return _Checker(chart, gaps, is_child).run()


class _Checker:
    def __init__(self, chart: Chart, gaps: Gaps, is_child: bool) -> None:
        self.is_child = is_child
        self.gaps = gaps
        self.faulty = has_errors(chart.warnings)
        self.rows = list(chart.root.walk())
        self.is_scxml = chart.semantics == "scxml"
        self.is_strict = chart.semantics == "crucible"
        """Whether history states and several targets are held to the kernel's limits."""
        self.by_name: dict[Name, int] = {"": 0} if chart.semantics == "xstate" else {}
        self.found: list[Diagnostic] = []
        self.suggested = 0

    def run(self) -> list[Diagnostic]:
        self.declare()
        for index, (state, parent) in enumerate(self.rows):
            self.initial(index, state, parent)
            if state.is_history:
                self.history(state, self.rows[parent][0], parent)
            for transition in state.transitions:
                self.transition(state, transition)
            for block in state.blocks():
                for item in walk_block(block):
                    if isinstance(item, Action) and item.ref.name in BUILTIN_ACTIONS:
                        self.builtin(item.ref)
        return self.found

    def report(
        self,
        code: str,
        site: Site,
        message: str,
        help: str,
        *,
        severity: Literal["error", "warning"] = "error",
        within: str = "",
        note: str = "",
    ) -> None:
        where = site.locate()
        self.found.append(
            Diagnostic(code, message, where, severity, within, note, help)
        )

    def declare(self) -> None:
        regions: dict[tuple[int, Name], State] = {}
        labelled: dict[str, State] = {}
        for index, (state, parent) in enumerate(self.rows[1:], 1):
            if state.kind == "region":
                what, first = "region", regions.setdefault((parent, state.name), state)
                repeated = first is not state
            else:
                row = self.by_name.setdefault(state.name, index)
                what, first, repeated = "state", self.rows[row][0], row != index
                if not repeated and _goes_by_text(state):
                    first = labelled.setdefault(str(state.name), state)
                    repeated = first is not state
            if repeated:
                note = f"the first is on line {first.site.locate().line}"
                if first is self.rows[0][0]:
                    note = 'under the semantics "xstate", that is the name of the root'
                if first.name != state.name:
                    note += (
                        "; effect ids and snapshots write both names as the same text"
                    )
                message = f"the {what} {quote(state.name)} is declared twice"
                self.report(
                    f"duplicate-{what}", state.site, message, "rename one", note=note
                )

    def resolve(self, link: Link, code: str, within: str) -> int | None:
        if link.name in self.by_name:
            return self.by_name[link.name]
        near = self.suggest(link.name, self.by_name)
        if self.is_explained(link, near):
            return None
        note = ""
        if self.suggested < SUGGESTIONS and any(
            state.kind == "region" and state.name == link.name for state, _ in self.rows
        ):
            note = "it is the name of a region, which is not a state"
        advice = "declare it, or correct the name"
        self.report(
            code,
            link.site,
            f"there is no state {quote(link.name)}",
            advice if near is None else f"did you mean {quote(near)}?",
            within=within,
            note=note,
        )
        return None

    def suggest(self, name: Name, known: Iterable[Name]) -> Name | None:
        self.suggested += 1
        return nearest(name, known) if self.suggested < SUGGESTIONS else None

    def is_explained(self, link: Link, near: Name | None) -> bool:
        """Whether the reader skipped the state. If so, its reason is now an error."""
        name = link.name
        if name in self.by_name or not self.gaps.explains(name, guess=near is None):
            return False
        if warning := self.gaps.warnings.get(name):
            self.found.append(replace(warning, severity="error"))
        return True

    def ancestors(self, index: int) -> Iterator[int]:
        while index:
            index = self.rows[index][1]
            yield index

    def initial(self, index: int, state: State, parent: int) -> None:
        if self.faulty and not state.children and not state.is_history:
            return  # the reader has said that its states are missing
        if self.is_scxml and not state.is_history:
            self.descendants(index, state)
            return
        for link in state.initial:
            if not index:
                self.first_state(link)
            elif state.is_history:
                within = f"the default of the history state {quote(state.name)}"
                row = self.resolve(link, "unknown-target", within)
                if row is not None and not self.is_default(row, parent):
                    owner = label(self.rows[parent][0])
                    message = (
                        f"{quote(link.name)} is not an ordinary state inside {owner}"
                    )
                    advice = f"name a state beneath {owner}"
                    self.report(
                        "bad-history", link.site, message, advice, within=within
                    )
            else:
                self.initial_child(state, link)

    def is_default(self, row: int, owner: int) -> bool:
        """Whether a history state can lead there. Under `scxml`, a deeper one will do."""
        state, parent = self.rows[row]
        is_deeper = self.is_scxml and parent != owner
        return owner in self.ancestors(row) and (is_deeper or not state.is_history)

    def descendants(self, index: int, state: State) -> None:
        """Under `scxml` a state may begin in several states, at any depth."""
        within = f"the initial state of {label(state)}"
        for link in state.initial:
            if (row := self.resolve(link, "unknown-initial", within)) is None:
                continue
            first, parent = self.rows[row]
            if index not in self.ancestors(row):
                message = f"{quote(link.name)} is not inside {label(state)}"
                advice = f"name a state beneath {label(state)}"
                self.report(
                    "unknown-initial", link.site, message, advice, within=within
                )
            elif first.is_history and parent == index and not first.initial:
                message = f"starting in {quote(link.name)} leads back to where it began"
                advice = "give the history state a default"
                self.report(
                    "unknown-initial", link.site, message, advice, within=within
                )
        if len(state.initial) > 1:
            self.together(state.initial, within)

    def first_state(self, link: Link) -> None:
        row = self.resolve(link, "unknown-initial", "the machine's initial state")
        if row is None or self.is_strict:
            return
        state, parent = self.rows[row]
        if not row or (state.is_history and not parent and not state.initial):
            message = f"starting in {quote(link.name)} leads back to where it began"
            advice = "name an ordinary state, or a history state with a default"
            self.report("unknown-initial", link.site, message, advice)

    def initial_child(self, state: State, link: Link) -> None:
        choices = [
            child.name
            for child in state.children
            if not child.is_history or (not self.is_strict and child.initial)
        ]
        if link.name in choices:
            return
        if any(child.name == link.name for child in state.children):
            message = f"the history state {quote(link.name)} cannot be an initial child"
            message += " without a default" if not self.is_strict else ""
        else:
            message = f"{quote(state.name)} has no child {quote(link.name)}"
        near = self.suggest(link.name, choices)
        if self.is_explained(link, near):
            return
        if near is not None:
            advice = f"did you mean {quote(near)}?"
        elif choices:
            advice = f"name one of {', '.join(map(quote, choices[:8]))}"
        else:
            advice = "give it a child that is not a history state"
        self.report("unknown-initial", link.site, message, advice)

    def history(self, state: State, owner: State, owner_index: int) -> None:
        name = quote(state.name)
        if self.is_strict and (not owner_index or owner.kind != "compound"):
            message = f"the history state {name} is not a child of a compound state"
            advice = 'move it into the "children" of the state that it should remember'
            self.report("bad-history", state.site, message, advice)
        if len(state.initial) > 1 and self.is_strict:
            message = f"the history state {name} has several defaults"
            advice = 'keep one, or use the semantics "xstate"'
            self.report("bad-history", state.initial[1].site, message, advice)
        elif len(state.initial) > 1:
            self.together(state.initial, f"the default of the history state {name}")
        is_alone = all(child.is_history for child in owner.children)
        if is_alone and (owner.kind == "parallel" or self.is_scxml):
            what = "region" if owner.kind == "parallel" else "state"
            message = f"the history state {name} has no {what} beside it to remember"
            self.report("bad-history", state.site, message, f"add {what}s")
        if state.transitions:
            message = f"the history state {name} has transitions, but is never active"
            site = state.transitions[0].site
            self.report("bad-history", site, message, "move them to its parent")
        if state.entry or state.exit or state.done or state.invocations or state.joins:
            message = f"the history state {name} is never entered, so it runs nothing"
            advice = "move its actions, assigns and invocations to its parent"
            self.report("ignored-key", state.site, message, advice, severity="warning")

    def together(self, links: tuple[Link, ...], within: str) -> None:
        """Whether several targets can all be active at once."""
        rows = [(self.by_name[x.name], x) for x in links if x.name in self.by_name]
        for row, link in rows:
            if self.rows[row][0].is_history and self.is_strict:
                message = (
                    f"the history state {quote(link.name)} is one of several targets"
                )
                advice = 'make it the only target, or use the semantics "xstate"'
                self.report("bad-targets", link.site, message, advice, within=within)
        # In document order, any two that clash imply two neighbours that do.
        for (one, first), (other, second) in pairwise(sorted(rows, key=lambda r: r[0])):
            above = {one, *self.ancestors(one)}
            shared = next(r for r in (other, *self.ancestors(other)) if r in above)
            spans = any(
                self.rows[r][0].is_history and self.rows[r][1] == shared
                for r in (one, other)
            )
            if shared == one or spans or self.rows[shared][0].kind != "parallel":
                message = (
                    f"{quote(first.name)} and {quote(second.name)} are not in "
                    "different regions of one parallel state"
                )
                advice = "name at most one state in each region"
                self.report("bad-targets", second.site, message, advice, within=within)

    def transition(self, state: State, transition: Transition) -> None:
        if len(transition.targets) > 1:
            self.together(transition.targets, describe(state, transition))
        links = [(link, "unknown-target") for link in transition.targets]
        if transition.condition:
            terms = walk_guard(transition.condition)
            links += [
                (t.state, "unknown-state") for t in terms if isinstance(t, InState)
            ]
        for link, code in links:
            if link.name not in self.by_name:
                self.resolve(link, code, describe(state, transition))
                if self.is_child and code == "unknown-target":
                    self.found[-1] = replace(
                        self.found[-1], severity="warning", note=_LATE
                    )
        has_work = transition.guards or transition.condition or transition.block
        if transition.forbidden and transition.events and has_work:
            self.report(
                "ignored-key",
                transition.site,
                "a forbidden transition has no guards and runs nothing",
                'remove them, or use "internal" in place of "forbidden"',
                severity="warning",
                within=describe(state, transition),
            )

    def builtin(self, ref: Ref) -> None:
        builtin, params = BUILTIN_ACTIONS[ref.name], given(ref)
        for key, value in params.items():
            if key not in builtin.params:
                near = nearest(key, builtin.params)
                known = f"it takes {', '.join(map(quote, builtin.params))}"
                message = f"{ref.name} has no param {quote(key)}, so this has no effect"
                advice = f"did you mean {quote(near)}?" if near else known
                self.report(
                    "unknown-key", ref.site, message, advice, severity="warning"
                )
                continue
            types, wanted = _TYPES[PARAM_TYPES[key]]
            if isinstance(value, bool) or not isinstance(value, types):
                message = f"the param {quote(key)} of {ref.name} must be {wanted}"
                self.report("wrong-type", ref.site, message, f"replace {quote(value)}")
        for group in builtin.needs:
            if params.keys().isdisjoint(group):
                names = " or ".join(map(quote, group))
                message, advice = f"{ref.name} has no {names}", 'add it to "params"'
                self.report(
                    "missing-param", ref.site, message, advice, severity="warning"
                )


def _goes_by_text(state: State) -> bool:
    """Whether an effect id or a snapshot's key is made from the text of its name."""
    return bool(
        state.invocations
        or state.joins
        or any(transition.timer for transition in state.transitions)
        or any(child.is_history for child in state.children)
    )


def describe(state: State, transition: Transition) -> str:
    if not transition.events:
        return f"the eventless transition from {label(state)}"
    event = transition.events[0]
    if event.is_wildcard:
        return f"the wildcard transition from {label(state)}"
    name = f"{event.name}.*" if event.prefix else event.name
    return f"the transition on {quote(name)} from {label(state)}"
