"""One path through a function, and what is known along it at build time."""

from __future__ import annotations

from typing import Any

from crucible_runtime.completion import has_output, label
from crucible_runtime.topology import Node

from ..model import Action, Assign, Block, Raise
from ..model.builtins import effect_of
from .plan import (
    Announce,
    Content,
    Enqueue,
    Note,
    Op,
    Perform,
    Place,
    Produce,
    Reduce,
    Spill,
)
from .tables import Tables

_FIELDS = (
    "taken",
    "left",
    "exited",
    "entered",
    "guards",
    "rejected",
    "actions",
    "assigns",
    "microsteps",
)


class Trail:
    """Holds notes, effects, raised events and the configuration back for as long as it can.

    A path that reaches its end with all of them still held is known completely, and
    costs nothing to record. They are flushed to the step's variables only where paths
    join, or where the runtime takes over.
    """

    __slots__ = (
        "changed",
        "config",
        "effects",
        "notes",
        "ops",
        "pinned",
        "raised",
        "stored",
        "tables",
        "turns",
        "within",
    )

    def __init__(self, tables: Tables, within: Node, config: int | None = None) -> None:
        self.tables = tables
        self.ops: list[Op] = []
        self.notes: dict[str, tuple[Any, ...]] = {}
        self.effects: tuple[Produce, ...] = ()
        self.pinned = False
        """Whether another path also counts on the held effects being in locals."""
        self.turns = 0
        self.raised: tuple[Raise, ...] = ()
        self.config = config
        """The whole configuration, if it is known."""
        self.stored = config is None
        """Whether the variable `config` is up to date."""
        self.within = within
        """The deepest state of the top lane that is known to be active."""
        self.changed: frozenset[str] = frozenset()
        """The variables that may differ from what the step began with, and `row`."""

    def fork(self) -> Trail:
        """The same knowledge, for a nested block."""
        if "effects" in self.changed:
            self.flush_effects()
        other = Trail(self.tables, self.within, self.config)
        other.pinned = self.pinned = bool(self.effects)
        other.effects, other.turns = self.effects, self.turns
        other.notes, other.raised = dict(self.notes), self.raised
        other.stored, other.changed = self.stored, self.changed
        return other

    def change(self, *variables: str) -> None:
        self.changed = self.changed.union(variables)

    def note(self, field: str, *items: Any) -> None:
        if items:
            self.notes[field] = self.notes.get(field, ()) + items

    def produce(self, rows: list[int]) -> None:
        for row in rows:
            self._hold(Produce(row))

    def _hold(self, op: Produce) -> None:
        self.ops.append(op)
        self.effects += (op,)

    def run(self, block: Block) -> None:
        for item in block:
            if isinstance(item, Action):
                self._act(item)
            elif isinstance(item, Assign):
                self.ops.append(Reduce(item.ref))
                self.note("assigns", item.ref.name)
                self.change("context")
            elif isinstance(item, Raise):
                self.raised += (item,)
                self.note("microsteps", f"raise.{item.event}")

    def _act(self, action: Action) -> None:
        ref = action.ref
        self.note("actions", ref.name)
        if builtin := effect_of(ref):
            self._hold(Produce(self.tables.effect(builtin)))
        elif self.tables.tree.semantics == "xstate":
            self.flush_effects()
            self.ops.append(Perform(ref))
            self.note("assigns", ref.name)  # a trace keeps it in the right one
            self.change("context", "effects")
        else:
            self._hold(Produce(ref))

    def execute(self, op: Content, *changes: str) -> None:
        """Add an operation that works on these variables itself."""
        if "effects" in changes:
            self.flush_effects()
        if "queue" in changes:
            self.flush_raised()
        self.ops.append(op)
        self.change(*changes)

    def enter_state(self, node: Node) -> None:
        self.run(self.tables.tree[node].entry)
        self.open_state(node)

    def open_state(self, node: Node) -> None:
        """Start what cannot wait for later entries.

        Under `crucible` that is the timers that are computed; otherwise, everything.
        """
        for row, ref in self.tables.openings[node.index]:
            if ref is not None:
                self._hold(Produce(ref, timer=row))
            elif self.tables.tree.semantics != "crucible":
                self._hold(Produce(row))

    def run_done(self, node: Node) -> None:
        """Run the done actions of a state that has become complete."""
        self.note("microsteps", label(node))
        self.run(self.tables.tree[node].done)
        if node.parent is None:  # it is never exited, so its timers end here
            self.produce(self.tables.stops[node.index])

    def finish_state(self, node: Node) -> None:
        """Run those, and raise its done event."""
        self.run_done(node)
        if node.done is None:
            return
        if any(map(has_output, node.lane.stops[node.first - 1 : node.last])):
            self.flush_raised()
            self.flush_config()
            self.ops.append(Announce(node))
            self.change("queue")
        else:
            self.raised += (Raise(node.done),)

    def take_move(self) -> int:
        """The notes held so far, as a row of the table of moves."""
        notes, self.notes = self.notes, {}
        return self.tables.move(tuple([(f, notes[f]) for f in _FIELDS if f in notes]))

    def flush_notes(self) -> None:
        if self.notes:
            self.ops.append(Note(self.take_move()))
            self.change("log")

    def flush_effects(self) -> None:
        if not self.effects:
            return
        if self.pinned:
            self.ops.append(Spill(self.effects))
        else:
            for op in self.effects:
                op.listed = True
        self.effects, self.pinned = (), False
        self.change("effects")

    def flush_config(self) -> None:
        if not self.stored and self.config is not None:
            self.ops.append(Place(self.config))
            self.stored = True

    def flush(self) -> None:
        """Everything but the configuration."""
        self.flush_effects()
        self.flush_notes()
        self.flush_raised()

    def flush_raised(self) -> None:
        if self.raised:
            self.ops.append(Enqueue(self.raised))
            self.raised = ()
            self.change("queue")
