"""The constant tables that lowering fills in as it goes."""

from __future__ import annotations

from crucible_runtime.effects import WireEffect
from crucible_runtime.rows import Trigger
from crucible_runtime.topology import Node

from ..model import Chart, Ref
from .plan import Notes, StepRow
from .scopes import Scopes
from .tree import Tree


class Tables:
    def __init__(self, chart: Chart) -> None:
        self.tree = Tree(chart)
        self.scopes = Scopes(self.tree)
        self.limit = chart.microstep_limit
        self.effects: list[WireEffect] = []
        self.moves: dict[Notes, int] = {}
        self.steps: list[StepRow] = []
        self.left: set[Node] = set()
        """The states beneath which exits are worked out at run time."""
        self.offers: list[tuple[Node, Trigger]] = []
        self._offered: set[tuple[Node, Trigger]] = set()
        self.effect_rows: dict[str, int] = {}
        pairs = self.tree.lifecycle
        self.starts: list[list[int]] = []
        self.delays: list[list[tuple[int, Ref]]] = []
        """Timers whose delay is computed: the row of the effect, and the behavior."""
        self.openings: list[list[tuple[int, Ref | None]]] = []
        """Both of those, in the order written."""
        for node, own in zip(self.tree.nodes, pairs, strict=True):
            timers = [t.timer for t in self.tree[node].transitions if t.timer]
            delays = {
                i: t.delay for i, t in enumerate(timers) if isinstance(t.delay, Ref)
            }
            rows = [self.effect(start) for start, _ in own]  # timers come first
            self.openings.append([(row, delays.get(i)) for i, row in enumerate(rows)])
            self.starts.append([row for i, row in enumerate(rows) if i not in delays])
            self.delays.append([(rows[i], ref) for i, ref in delays.items()])
        self.stops = [[self.effect(stop) for _, stop in own] for own in pairs]

    def effect(self, effect: WireEffect) -> int:
        # By text, because 1, 1.0 and True are equal but not the same input.
        row = self.effect_rows.setdefault(repr(effect), len(self.effects))
        if row == len(self.effects):
            self.effects.append(effect)
        return row

    def move(self, notes: Notes) -> int:
        return self.moves.setdefault(notes, len(self.moves))

    def step(self, row: StepRow) -> int:
        self.steps.append(row)
        return len(self.steps) - 1

    def need_offers(self, lane_root: Node, trigger: Trigger) -> None:
        """Ask for the functions by which a lane's table takes a trigger."""
        for scope in self.scopes.cases(lane_root, trigger):
            key = scope, self.scopes.listed(scope, trigger)
            if key not in self._offered:
                self._offered.add(key)
                self.offers.append(key)
