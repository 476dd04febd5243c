"""Transitions that are never selected, by each semantics' own order of candidates."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

from crucible_runtime.rows import ALWAYS, Trigger, covering
from crucible_runtime.topology import Node

from ..lower.rules import candidates, in_document_order, trigger_of
from ..model import InState, Not, Transition
from .formulas import Formula
from .outline import Outline, line_of
from .overlaps import NEIGHBOURS, Candidate, check_overlaps
from .solver import Space, Taken


class Verdict(NamedTuple):
    code: str
    reason: str
    help: str
    culprit: Transition | None = None


_FORBIDDEN = Verdict(
    "shadowed-transition",
    "the state forbids its event, which overrides any transition",
    "remove one of the two",
)


@dataclass
class Selection:
    dead: dict[tuple[Node, int], Verdict]
    """By source, and place in its list."""
    consumed: dict[Node, set[Trigger]]
    """The triggers for which one of a state's own transitions always passes."""

    def live(self, outline: Outline, node: Node) -> list[Transition]:
        listed = enumerate(outline.tree[node].transitions)
        return [each for place, each in listed if (node, place) not in self.dead]


def triggers_of(transition: Transition) -> list[Trigger]:
    return list(map(trigger_of, transition.events)) or [ALWAYS]


def has(triggers: set[Trigger], trigger: Trigger) -> bool:
    """Whether some triggers take every event that another one does."""
    return bool(triggers) and not triggers.isdisjoint(covering(trigger))


def select(outline: Outline) -> Selection:
    selection = Selection({}, {})
    below: dict[Node, set[Trigger]] = {}
    for node in reversed(outline.tree.nodes):
        inner = _stopped(outline, node, [below.pop(child) for child in node.children])
        own: set[Trigger] = set()
        if outline.tree[node].transitions:
            own = _State(outline, node, inner).judge(selection.dead)
        selection.consumed[node] = own
        if not node.is_history:
            below[node] = inner | own
    return selection


def _stopped(
    outline: Outline, node: Node, children: list[set[Trigger]]
) -> set[Trigger]:
    """The triggers that never get past a state's children."""
    if not children:
        return set()
    semantics = outline.chart.semantics
    always = [ALWAYS in each for each in children]
    if node.kind == "parallel" and semantics != "scxml":
        found: set[Trigger] = set().union(*children)
        if semantics == "crucible":
            return found
    else:
        found = reduce(_shared, map(_widest, children))
    return found | {ALWAYS} if all(always) else found - {ALWAYS}


def _widest(triggers: set[Trigger]) -> set[Trigger]:
    return {each for each in triggers if triggers.isdisjoint(covering(each)[1:])}


def _shared(one: set[Trigger], other: set[Trigger]) -> set[Trigger]:
    return {t for t in one if has(other, t)} | {t for t in other if has(one, t)}


class _State:
    def __init__(self, outline: Outline, node: Node, inner: set[Trigger]) -> None:
        self.outline, self.node, self.inner = outline, node, inner
        state, logic = outline.tree[node], outline.logic
        if len(set(map(id, state.transitions))) < len(state.transitions):
            state = replace(state, transitions=tuple(map(replace, state.transitions)))
        self.state = state
        formulas = list(map(self._formula, state.transitions))
        self.space = Space(formulas, logic.fails)
        self.candidates = {
            id(each): Candidate(each, formula, self.space.cases(formula))
            for each, formula in zip(state.transitions, formulas, strict=True)
        }

    def _formula(self, transition: Transition) -> Formula:
        outline = self.outline
        if transition.targets and not outline.tree.targets(transition):
            return outline.logic.variables.opaque(
                id(transition)
            )  # a child chart's slip
        return outline.logic.formula(transition.guard, self.node)

    def judge(self, dead: dict[tuple[Node, int], Verdict]) -> set[Trigger]:
        """Adds to `dead`, and returns the triggers that the state always takes."""
        semantics, state = self.outline.chart.semantics, self.state
        if semantics == "scxml":
            lists = in_document_order(state)
        else:
            lists = candidates(state, in_order=semantics == "xstate")
        owners: dict[Trigger, set[int]] = {}
        for transition in state.transitions:
            for trigger in triggers_of(transition):
                owners.setdefault(trigger, set()).add(id(transition))
        # A wildcard has the fewest rivals under its own trigger, so it is judged there.
        verdicts: dict[Trigger, dict[int, Verdict | None]] = {}
        consumed: set[Trigger] = set()
        for trigger, own in owners.items():
            verdicts[trigger], is_consumed = self._run(lists[trigger], own, trigger)
            if is_consumed:
                consumed.add(trigger)
        for place, transition in enumerate(state.transitions):
            found = [
                verdicts[trigger].get(id(transition), _FORBIDDEN)
                for trigger in triggers_of(transition)
            ]
            if all(found) and found[0] and not transition.forbidden:
                dead[self.node, place] = found[0]
        return consumed

    def _run(
        self, listed: list[Transition], own: set[int], trigger: Trigger
    ) -> tuple[dict[int, Verdict | None], bool]:
        verdicts: dict[int, Verdict | None] = {}
        taken, passed, borrowed = Taken(self.space), list[Candidate](), 0
        for transition in listed:
            is_own = id(transition) in own
            borrowed += not is_own
            if id(transition) in verdicts or (not is_own and borrowed > NEIGHBOURS):
                continue
            candidate = self.candidates.get(id(transition))
            candidate = candidate or Candidate(transition, True, [{}])
            verdict = (
                self._verdict(candidate, trigger, taken, passed) if is_own else None
            )
            verdicts[id(transition)] = verdict
            if verdict is None:
                if is_own and passed:
                    check_overlaps(
                        self.outline, self.node, self.space, candidate, passed
                    )
                taken.add(candidate.cases)
                passed.append(candidate)
        return verdicts, taken.covers([{}])

    def _verdict(
        self, own: Candidate, trigger: Trigger, taken: Taken, passed: list[Candidate]
    ) -> Verdict | None:
        if not own.cases:
            advice = "correct the guard, or remove the transition"
            return Verdict("contradictory-guard", "its guard can never hold", advice)
        if passed and taken.covers(own.cases):
            return self._shadowed(own, trigger, passed)
        if has(self.inner, trigger):
            name = self.outline.label(self.node)
            what = "an eventless transition" if trigger is ALWAYS else "its event"
            reason = f"a state inside {name} always takes or forbids {what} first"
            advice = "remove it, or guard the transitions of those states"
            return Verdict("shadowed-transition", reason, advice)
        return None

    def _shadowed(
        self, own: Candidate, trigger: Trigger, passed: list[Candidate]
    ) -> Verdict:
        covers = (
            each.transition
            for each in reversed(passed[-NEIGHBOURS:])
            if Taken(self.space, each.cases).covers(own.cases)
        )
        code, first = "shadowed-transition", next(covers, None)
        if first is None:
            reason = "whenever it could be, one of those before it is"
            return Verdict(code, reason, "remove it, or narrow their guards")
        if first.forbidden:
            reason = "its event is forbidden first"
            return Verdict(code, reason, "remove one of the two", first)
        if first.guard is not None:
            reason = "whenever it could be, the guard of an earlier one holds too"
            return Verdict(code, reason, "put the narrower one first", first)
        if own.transition.guard is None and trigger in triggers_of(first):
            reason = "an earlier one has the same trigger, and neither has a guard"
            advice = "give the first a guard, or remove one"
            return Verdict("nondeterministic", reason, advice, first)
        reason = "an earlier one has no guard, and takes all its events"
        return Verdict(code, reason, "put this one first, or guard the other", first)


def report_dead(outline: Outline, selection: Selection, stranded: set[Node]) -> None:
    """`stranded` are the states that only dead transitions lead to."""
    for (node, place), verdict in selection.dead.items():
        transition = outline.tree[node].transitions[place]
        if _is_explained(outline, node, transition, verdict):
            continue
        notes = []
        if verdict.culprit:
            notes.append(f"the other is on {line_of(verdict.culprit.site)}")
        if lost := [t for t in outline.targets(transition) if t in stranded]:
            notes.append(f"so {outline.listed(lost)} is never entered")
        outline.report(
            verdict.code,
            node,
            transition.site,
            f"this transition is never taken: {verdict.reason}",
            verdict.help,
            "; ".join(notes),
            outline.describe(node, transition),
        )


def _is_explained(
    outline: Outline, node: Node, transition: Transition, verdict: Verdict
) -> bool:
    """Whether the checks have reported it, or demand it."""
    if outline.tree[node].choice:  # it must end in a default, and no branch may follow
        follows_default = verdict.culprit and verdict.culprit.guard is None
        return bool(follows_default) or transition.guard is None
    match transition.condition:  # how XState's `after` with an empty list is read
        case Not(InState(link)) if transition.timer and not transition.targets:
            return link.name == node.name
    return False
