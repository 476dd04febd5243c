"""What a chart does when its states complete, as SCXML can do it.

Under `crucible` a state is complete when all of its active leaves are final, at any
depth, so what it does then is put at the end of each final state's entry. Under `xstate`
the done events are the standard's, by other names.
"""

from __future__ import annotations

from ....model import Block, Case, Code, Holds, If, Raise
from ...conversion.differences import CHECK
from ...conversion.layout import Layout, Place
from ...conversion.remarks import Remarks
from .names import Ids


def finishes(place: Place) -> bool:
    """Whether SCXML can raise its done event, once a final region has a state around it."""
    if place.state.kind != "parallel":
        return any(child.state.kind == "final" for child in place.children)
    return all(r.state.kind == "final" or finishes(r) for r in place.members())


def completed_by(final: Place) -> list[Place]:
    """Under `crucible`, the states that can be complete once it is entered."""
    found = []
    for place in list(final.lineage())[1:]:
        if not _can_complete(place):
            break
        found.append(place)
    return found


class Completion:
    def __init__(self, layout: Layout, ids: Ids, remarks: Remarks) -> None:
        self.layout, self.ids, self.remarks = layout, ids, remarks

    def is_standard(self, place: Place) -> bool:
        """Whether its done event has the name that SCXML would give it."""
        return place.state.done_event == f"done.state.{self.ids[place]}"

    def after_entry(self, final: Place) -> Block:
        """In the chart's own terms, but for the tests that other regions are done."""
        if self.layout.chart.semantics != "crucible":
            return ()
        block: Block = ()
        tests: list[str] = []
        has_skipped = False
        for place in completed_by(final):
            state, inner = place.state, place.towards(final)
            if state.kind == "parallel":
                tests += [self._test(r) for r in place.members() if r is not inner]
            own = state.done
            is_raised = self._raises_itself(place, final)
            if state.done_event is not None and not is_raised:
                own += (Raise(state.done_event, final.state.output),)
            if tests and (own or state.done_event is not None):
                message = (
                    f"SCXML sees that {place.label} is complete as each final state is"
                    " entered, not once all of its regions have moved"
                )
                self.remarks.changes(state.site, message, CHECK)
            elif own and any(
                len(p.members()) > 1 for p in place.lineage() if p.is_parallel
            ):
                message = (
                    f"SCXML completes {place.label} as its final state is entered, before"
                    " any states of later regions that are entered with it"
                )
                self.remarks.changes(state.site, message, CHECK)
            elif has_skipped:
                self._check_order(place, own)
            has_skipped |= is_raised
            if own and tests:
                own = (If((Case(Holds(Code(" and ".join(tests))), own),)),)
            block += own
        return block

    def _raises_itself(self, place: Place, final: Place) -> bool:
        parent = final.parent
        is_near = place is parent or (
            place.state.kind == "parallel" and place.towards(final) is parent
        )
        return bool(place.parent) and is_near and self.is_standard(place)

    def _check_order(self, place: Place, block: Block) -> None:
        if any(isinstance(item, Raise) for item in block):
            message = (
                f"SCXML raises the events of {place.label} before inner done events"
            )
            self.remarks.changes(place.state.site, message, CHECK)

    def _test(self, place: Place) -> str:
        if place.state.kind == "final":
            return f"In({self.ids[place]!r})"
        tests = [self._test(child) for child in place.members() if _can_complete(child)]
        word = " and " if place.state.kind == "parallel" else " or "
        return f"({word.join(tests)})" if len(tests) > 1 else tests[0]


def _can_complete(place: Place) -> bool:
    if place.state.kind == "parallel":
        return all(map(_can_complete, place.members()))
    return place.state.kind == "final" or any(map(_can_complete, place.children))
