"""Offering a trigger to a scope: its regions, its own transitions, then its ancestors'.

This is the specification's `offer`, run at build time on what is known, writing code
for what is not. Subclasses say how a path ends.
"""

from __future__ import annotations

from collections.abc import Iterable

from crucible_runtime.rows import ALWAYS, Trigger
from crucible_runtime.topology import Node

from ..analysis.wording import describe
from ..model import Transition
from .conditions import judged, lower_guard, negate, prepare, split
from .plan import Branch, Flag, InLane, OfferTo, SetFlag, Subject
from .tables import Tables
from .taking import Taken, finish_ancestors, take
from .trail import Trail
from .tree import up_the_lane

INLINE_CASES = 6
INLINE_CANDIDATES = 6
"""A region is written into its parallel state's function when few of its states might
take the trigger, each in few ways. Otherwise it is reached through its table. Either
way regions are handled one after another, and never multiplied out."""

_NOTES_HELD = 8


class Dispatch:
    subject: Subject

    def __init__(self, tables: Tables, scope: Node, trigger: Trigger) -> None:
        self.tables = tables
        self.tree = tables.tree
        self.scope = scope
        self.trigger = trigger
        self.joined: list[Trail] = []  # the ends that run on into the next region
        # Whether anything waits to hear that this lane, or the scope's regions, completed.
        self.watches_done = trigger is not ALWAYS and any(
            map(self.tree.finishes, scope.lineage())
        )
        self.watches_regions = self.watches_done and self.tree.can_complete(scope)

    def handled(self, end: Taken) -> None:
        """End a path on which a transition was taken."""
        raise NotImplementedError

    def handled_by_regions(self, trail: Trail) -> None:
        raise NotImplementedError

    def escaped(self, trail: Trail) -> None:
        """End a path on which an offer through a table exited the scope."""
        raise NotImplementedError

    def unhandled(self, trail: Trail) -> None:
        raise NotImplementedError

    def sources(self, focus: Node) -> Iterable[Node]:
        return self.tables.scopes.folded(focus)

    @property
    def falls_back(self) -> bool:
        return self.tables.scopes.falls_back(self.scope, self.trigger)

    def write(self, trail: Trail) -> None:
        if self.scope.kind == "parallel":
            self._offer_to_regions(trail)
        if rest := self._offer_up(trail, self.scope):
            self.unhandled(rest)

    def _offer_up(self, trail: Trail, focus: Node) -> Trail | None:
        """Returns the path on which no transition was taken, if there is one."""
        for source in self.sources(focus):
            for transition in self.tables.scopes.candidates(source, self.trigger):
                rest = self._try(trail, focus, source, transition)
                if rest is None:
                    return None
                trail = rest
        return trail

    def _try(
        self, trail: Trail, focus: Node, source: Node, transition: Transition
    ) -> Trail | None:
        guard, in_region = transition.guard, focus is not self.scope
        subject = "seen" if in_region and self.trigger is not ALWAYS else self.subject
        test = True if guard is None else lower_guard(self.tree, guard, focus, subject)
        if self.tree.semantics == "scxml":
            test = judged(trail, transition, test)
        if test is True:
            self._take(trail, focus, source, transition)
            return None
        # A path that takes a transition returns, unless more regions are to come.
        returns = not in_region or self.trigger is ALWAYS
        if len(trail.notes.get("rejected", ())) >= _NOTES_HELD:
            trail.flush_notes()
        terms = split(test) if returns else [test]
        if len(terms) > 1:
            passing = trail.fork()
            ops = trail.ops
            for term in terms:
                prepare(passing, term)
                failing = passing.fork()
                self._reject(failing, transition)
                failing.flush_notes()
                ops.append(branch := Branch(negate(term), failing.ops))
                ops = branch.otherwise
            passing.ops = ops
            self._take(passing, focus, source, transition)
            trail.notes = {}
            trail.changed |= failing.changed
            return trail
        if test is not False:
            prepare(trail, test)
            passing, failing = trail.fork(), trail if returns else trail.fork()
            trail.ops.append(Branch(test, passing.ops, [] if returns else failing.ops))
            self._take(passing, focus, source, transition)
            trail = failing
        self._reject(trail, transition)
        return trail

    def _reject(self, trail: Trail, transition: Transition) -> None:
        if transition.guard and self.trigger is not ALWAYS:
            trail.note("rejected", describe(transition.guard))

    def _take(
        self, trail: Trail, focus: Node, source: Node, transition: Transition
    ) -> None:
        offering = self.trigger is not ALWAYS
        trail.notes.pop("rejected", None)  # only a refusal has to explain itself
        if not offering:
            trail.note("microsteps", "always")
        elif source.lane.depth:
            trail.note("microsteps", f"region:{source.lane.root.name}")
        for end in take(trail, focus, source, transition, offering=offering):
            stays = (
                end.container is None
                or end.container.lane.depth > self.scope.lane.depth
            )
            if offering and focus is not self.scope and stays:
                end.trail.flush()
                end.trail.ops.append(SetFlag("taken"))
                if end.completing and self.watches_regions:
                    end.trail.ops.append(SetFlag("final"))
                    end.trail.change("final")
                self.joined.append(end.trail)
            else:
                self.handled(end)

    def _offer_to_regions(self, trail: Trail) -> None:
        scopes = self.tables.scopes
        moved = trail.fork()  # what may have changed once a region has taken the event
        moved.ops = trail.ops
        regions = scopes.regions(self.scope, self.trigger)
        for region in regions:
            cases = scopes.cases(region, self.trigger)
            # A wildcard would otherwise be written out again for every region's events.
            own = len(regions) <= INLINE_CASES or scopes.mentions(region, self.trigger)
            if own and len(cases) <= INLINE_CASES and all(map(self._is_small, cases)):
                logged = self._inline(moved, region, cases)
            else:
                logged = self._through_table(moved, region)
            trail.change(*["log"] * logged)
            moved.changed = moved.changed.union(
                trail.changed, *[e.changed for e in self.joined]
            )
        if not self.joined:
            return
        then = moved.fork()
        if "final" in then.changed:
            finishing = then.fork()
            finish_ancestors(finishing, self.scope, self.scope.lane.depth, False)
            if finishing.ops:
                then.ops.append(Branch(Flag("final"), finishing.ops))
                then.changed |= finishing.changed
        self.handled_by_regions(then)
        trail.ops.append(Branch(Flag("taken"), then.ops))

    def _is_small(self, scope: Node) -> bool:
        scopes = self.tables.scopes
        ways = sum(len(scopes.candidates(n, self.trigger)) for n in up_the_lane(scope))
        return not scope.children and ways <= INLINE_CANDIDATES

    def _inline(self, trail: Trail, region: Node, cases: list[Node]) -> bool:
        """Returns whether a path that takes no transition adds to the log."""
        ops, logged = trail.ops, False
        for leaf in cases:
            case = trail.fork()
            if leaf is cases[-1] and len(cases) == len(region.lane.stops):
                case.ops = ops
            else:
                ops.append(branch := Branch(InLane(leaf), case.ops))
                ops = branch.otherwise
            if rest := self._offer_up(case, leaf):
                rest.flush_notes()
                logged = logged or "log" in rest.changed
        return logged

    def _through_table(self, trail: Trail, region: Node) -> bool:
        tree = self.tree
        self.tables.need_offers(region, self.trigger)
        trail.ops.append(OfferTo(region, self.trigger))
        then = trail.fork()
        then.change("context", "config", "effects", "log")
        then.change(
            *["history"] * tree.has_owner(tree.root), *["queue"] * bool(tree.raised)
        )
        trail.ops.append(Branch(Flag("handled"), then.ops))
        if self.trigger is ALWAYS:
            self.handled(Taken(then, None, False))
            return True
        if self.tables.scopes.may_escape(region):
            outside = then.fork()
            outside.within = tree.root
            outside.change("row")
            self.escaped(outside)
            then.ops.append(Branch(Flag("escaped"), outside.ops))
        then.ops.append(SetFlag("taken"))
        if self.watches_regions and tree.has_final(region):
            then.ops.append(Branch(Flag("completing"), [SetFlag("final")]))
            then.change("final")
        self.joined.append(then)
        return True
