"""What a writer has to know of an instance: the sum of its live journal. No I/O."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..base import Ref, Task
from .index import UNMARKED
from .records import Position, Record, encode


@dataclass(slots=True)
class State:
    ref: Ref
    base: int
    """The first step in the live journal, which will name it as a segment."""
    stored_keys: int
    at: Position
    synced: int = 0
    step: int = 0
    floor: int = 0
    mark: int = UNMARKED
    tasks: dict[str, Task] = field(default_factory=dict)
    keys: dict[str, int] = field(default_factory=dict)
    """Those that the table of keys may not have yet."""

    def apply(self, record: Record) -> None:
        for step, _, key in record.entries:
            self.step = step
            if key:
                self.keys[key] = step
        for name in record.drop:
            self.tasks.pop(name, None)
        for task in record.put:
            self.tasks[task.name] = task
        if record.mark is not None:
            self.mark = record.mark
        if record.floor is not None:
            self.floor = record.floor


def opened_by(head: Record, at: Position) -> State | None:
    """The state before a journal's first record is applied, if that is a proper head."""
    if head.ref is None or head.checkpoint is None or not head.entries:
        return None
    return State(head.ref, head.entries[0].step, head.keys, at)


def begin(head: Record) -> tuple[bytes, State]:
    """A new journal's contents, and its state once it is durable."""
    state = opened_by(head, Position())
    if state is None:
        raise ValueError("the change with step 0 must have a checkpoint")
    line = encode(head, state.at)
    state.at.advance(line)
    state.synced = len(line)
    state.apply(head)
    return line, state
