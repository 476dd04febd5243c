"""Noticing that a step is where it has been, so that a loop need not be tried for ever.

Every run-to-completion loop ends a turn with `turns > self.limit`. A `Watch` stands in
for that limit, and reads where the step has got to from the loop's own variables.

A run is cut when it comes to such a point with nothing new: some run of the same step
has been there after each transition that it took and each state that it entered.
"""

from __future__ import annotations

import sys
from collections.abc import Collection
from itertools import groupby
from typing import Any, Literal

from crucible_runtime import Name
from crucible_runtime.program import Program
from crucible_runtime.scxml.signals import EXECUTION, Signal

from .branching import Branching
from .questions import Answer, Question
from .values import Values

_QUIET_TURNS = 8
_UNFOLDED = 1
"""Errors are counted exactly until more transitions than this have been repeated."""
_QUEUE = 24
_FORKS = 24
"""After so many forks in one run, a counter could keep a loop from ever repeating."""
_AMPLE = 1000
"""Under a lower limit, it matters how many turns it took to get somewhere."""


class Cut(BaseException):
    """Ends a run. It is no `Exception`, which SCXML would make an event of."""

    def __init__(
        self, why: Literal["overflows", "grows", "merges"], since: int = -1
    ) -> None:
        self.why = why
        self.since = since
        """How many questions had been asked before the part that comes round again."""


class _Errors(Signal):
    """One or more `error.execution` in a row."""

    type = "platform"


def _is_error(item: object) -> bool:
    return isinstance(item, Signal) and (item[0], item.type) == (EXECUTION, "platform")


class Watch:
    def __init__(
        self,
        program: Program,
        oracle: Branching,
        values: Values,
        avoided: Collection[Name],
    ) -> None:
        """Runs that differ in which of `avoided` they entered are kept apart."""
        self.turns = 0
        """In all runs together."""
        self.points: dict[object, tuple[set[int], set[Name]]] = {}
        """What the runs of this step took and entered on the way to each."""
        self.loop: tuple[tuple[tuple[Question, Answer], ...], int] | None = None
        """The first that this step went round: the answers, and where they repeat."""
        self._is_loop_exact = False
        self._has_errors = program.chart.semantics == "scxml"
        self._limit, self._moves = program.limit, program.chart.moves
        self._oracle, self._values, self._avoided = oracle, values, frozenset(avoided)
        self.rewind()

    def rewind(self, repeated: int = 0) -> None:
        """Until it has passed `repeated` forks, the next run only repeats the last."""
        self._own: dict[object, tuple[int, int, int, int]] = {}
        self._entered: set[Name] = set()
        self._repeated, self._forks, self._logged = repeated, 0, 0
        self._errors: object = None
        self._stretched, self._has_folded = 0, False
        self._raised: dict[int, object] = {}

    def __lt__(self, turns: int) -> bool:
        oracle = self._oracle
        self.turns += 1
        if turns > self._limit and self._has_folded:  # it may have taken fewer
            self.loop = self.loop or (tuple(oracle.asked), -1)
            raise Cut("merges")
        if turns > self._limit:
            raise Cut("overflows")
        if not oracle.forks and turns <= _QUIET_TURNS:
            return False
        loop: dict[str, Any] = sys._getframe(1).f_locals
        if oracle.forks and self._has_errors:
            self._fold(loop["queue"], loop["event"])
        is_long = oracle.forks > max(_FORKS, self._forks)
        self._forks = oracle.forks
        if len(loop["queue"]) > _QUEUE:
            if is_long:
                raise Cut("grows")
            return False
        if is_long and self._values.texts(loop["context"]):
            oracle.blur(loop["context"])
        self._visit(self._point(loop), turns)
        return False

    def _fold(self, queue: list[Any], event: object) -> None:
        """A loop that fails each time round would never have the same queue twice."""
        if isinstance(event, _Errors) and event is not self._errors:
            self._errors, self._has_folded = event, True
            if self._oracle.choose((False, True)):
                queue.insert(0, _Errors(*event))
                self._stretched += 1
        self._raised |= {
            id(e): e for e in (event, *queue) if type(e) is Signal and _is_error(e)
        }
        taken = self._oracle.taken
        if len(queue) > 1 and len(taken) > len(set(taken)) + _UNFOLDED:
            runs = [
                (is_error, list(run)) for is_error, run in groupby(queue, _is_error)
            ]
            queue.clear()
            for is_error, items in runs:
                queue += [_Errors(*items[0])] if is_error and items[1:] else items

    def _point(self, loop: dict[str, Any]) -> object:
        event, queue, context = loop["event"], loop["queue"], loop["context"]
        log = loop["log"]
        for move in log[self._logged :]:
            self._entered.update(
                (self._moves[move] if isinstance(move, int) else move).entered
            )
        self._logged = len(log)
        waiting = [
            (e[0], e[1] is None, type(e)) if isinstance(e, tuple) else e for e in queue
        ]
        return (
            (
                loop["config"],
                loop["history"],
                loop.get("chosen"),
                loop.get("eventless"),
            ),
            (event.name, self._oracle.event_key(event), loop.get("errors") is queue),
            tuple(waiting),
            self._values.texts(context),
            frozenset(self._oracle.facts(context).items()),
            self._avoided.intersection(self._entered),
        )

    def _visit(self, point: object, turns: int) -> None:
        oracle = self._oracle
        forks, asked, stretched, raised = self._own.get(point, (-1, -1, 0, 0))
        if forks == oracle.forks:
            raise Cut("overflows", asked)
        self._own[point] = (
            oracle.forks,
            len(oracle.asked),
            self._stretched,
            len(self._raised),
        )
        # Folded errors do run out, unless there are new ones.
        if forks >= 0 and (stretched == self._stretched or raised < len(self._raised)):
            is_exact = not self._has_folded
            if self.loop is None or (is_exact and not self._is_loop_exact):
                self.loop, self._is_loop_exact = (tuple(oracle.asked), asked), is_exact
        if oracle.forks < self._repeated:
            return
        is_straight = not (self.loop or self._stretched)
        key = point, turns if self._limit < _AMPLE and is_straight else 0
        if (known := self.points.get(key)) is None:
            known = self.points[key] = set(), set()
        elif known[0].issuperset(oracle.taken) and known[1] >= self._entered:
            raise Cut("merges")
        known[0].update(oracle.taken)
        known[1].update(self._entered)
