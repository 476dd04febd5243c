"""Noticing that a step goes round, so that a loop need not be tried for ever.

Every run-to-completion loop ends a turn with `turns > self.limit`. A `Watch` stands in
for that limit, and reads where the step has got to from the loop's own variables.
"""

from __future__ import annotations

import sys
from typing import Any, Literal

from .branching import Branching
from .values import Values

_QUIET_TURNS = 8
_QUEUE = 24
_FORKS = 24
"""After so many forks in one run, a counter could keep a loop from ever repeating."""


class Cut(BaseException):
    """Ends a run. It is no `Exception`, which SCXML would make an event of."""

    def __init__(
        self, why: Literal["overflows", "repeats", "grows"], since: int = -1
    ) -> None:
        self.why = why
        self.since = since
        """How many questions had been asked before the part that comes round again."""


class Watch:
    def __init__(self, limit: int, oracle: Branching, values: Values) -> None:
        self.turns = 0
        """In all runs together."""
        self._limit, self._oracle, self._values = limit, oracle, values
        self._seen: dict[object, tuple[int, int, int]] = {}
        self._last = 0

    def rewind(self) -> None:
        self._seen = {}

    def __lt__(self, turns: int) -> bool:
        oracle = self._oracle
        self.turns += 1
        if turns > self._limit:
            raise Cut("overflows")
        if not oracle.forks and turns <= _QUIET_TURNS:
            return False
        loop: dict[str, Any] = sys._getframe(1).f_locals
        queue, context = loop["queue"], loop["context"]
        has_forked, self._last = oracle.forks != self._last, oracle.forks
        if len(queue) > _QUEUE:
            if has_forked and oracle.forks > _FORKS:
                raise Cut("grows")
            return False
        if has_forked and oracle.forks > _FORKS and self._values.texts(context):
            oracle.blur(context)
        event = loop["event"]
        place = (
            (loop["config"], loop["history"], loop.get("edges"), loop.get("eventless")),
            (event.name, oracle.event_key(event), loop.get("errors") is queue),
            tuple([(e[0], e[1] is None) if isinstance(e, tuple) else e for e in queue]),
            self._values.texts(context),
            frozenset(oracle.facts(context).items()),
        )
        visits, forks, asked = self._seen.get(place, (0, -1, 0))
        if forks == oracle.forks:
            raise Cut("overflows", asked)
        # Any run can be shortened to one that passes no place more than twice, and
        # still takes a given transition and ends where it did.
        if visits == 2:
            raise Cut("repeats", asked)
        self._seen[place] = visits + 1, oracle.forks, len(oracle.asked)
        return False
