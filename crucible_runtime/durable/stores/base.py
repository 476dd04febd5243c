"""What a store has to do. It keeps text, and knows nothing of machines or their formats."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable


class Ref(NamedTuple):
    """One instance. `id` and `machine` may be any strings at all."""

    id: str
    machine: str
    life: int
    """A random 62-bit number, which tells it from a deleted instance of the same id."""


class Entry(NamedTuple):
    """The record of one step. Steps count from 0, the start, and have no gaps."""

    step: int
    text: str
    """Printable ASCII, like all text below."""
    key: str | None = None
    """32 hexadecimal digits, unique within the instance. It need not be read back."""


class Task(NamedTuple):
    """Something still to be done for an instance: an effect, a service or a timer."""

    name: str
    """Unique within the instance, and at most 80 characters."""
    due: int | None
    """Nanoseconds since 1970, within 64 bits. None once it has been set aside."""
    attempts: int = 0
    body: str = ""
    error: str = ""


class Change(NamedTuple):
    ref: Ref
    entries: Sequence[Entry]
    """One or more, in order."""
    checkpoint: str | None = None
    """The state after the last of them. The change with step 0 always has one."""
    put: Sequence[Task] = ()
    """Each replaces any task of its name."""
    drop: Sequence[str] = ()
    """Names of tasks to remove, if they are there. None of them is in `put`."""


class Loaded(NamedTuple):
    ref: Ref
    step: int
    """That of the checkpoint."""
    checkpoint: str
    entries: list[Entry]
    """Those after it."""


class Store(Protocol):
    """Any thread may call any method. A failure is a `StoreError`.

    A `Ref` whose life is over has no entries, keys or tasks.
    """

    def commit(self, change: Change, /) -> None:
        """Write all of it or none, and return once it would survive a power cut.

        Raises `ConflictError` unless its first step is the next of that life. Step 0
        creates the instance, or raises `InstanceExistsError` if the id is taken.
        """

    def load(self, id: str, step: int | None = None, /) -> Loaded | None:
        """The latest checkpoint and what follows it, as of one moment; None for no such id.

        With `step`, both go no further than that. Raises `UnknownStepError` if `prune`
        has left no such checkpoint. The cost does not grow with earlier history.
        """

    def entries(self, ref: Ref, first: int, limit: int, /) -> list[Entry]:
        """In order, the first `limit` that are kept of those from step `first` on."""

    def find_key(self, ref: Ref, key: str, /) -> int | None:
        """The step that has a key, even if that step has been pruned."""

    def refs(self) -> Iterator[Ref]:
        """Every instance, in any order. The store can be used while this is read."""

    def tasks(self, ref: Ref, /) -> list[Task]:
        """In the ASCII order of their names."""

    def swap(self, ref: Ref, old: Task, new: Task | None, /) -> bool:
        """Replace or remove a task, if its `due` and `attempts` are still those of `old`.

        `new` has the same name and body. It must survive the process, but a power cut may
        undo it.
        """

    def due(self, machine: str, now: int, limit: int, /) -> list[tuple[Ref, Task]]:
        """A machine's tasks that are due by `now`, earliest first, found by an index."""

    def set_aside(self) -> list[tuple[Ref, Task]]:
        """Every task whose `due` is None."""

    def prune(self, ref: Ref, step: int, /) -> None:
        """Remove all before the latest checkpoint at or before `step`. Its entry stays."""

    def delete(self, ref: Ref, /) -> None:
        """Remove an instance with all that it has, if that life is not over already."""

    def close(self) -> None: ...


class OpenStore(Store, Protocol):
    """A store that closes at the end of a `with` block."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@runtime_checkable
class Transactional(Protocol):
    """A store in whose own transaction a handler can write."""

    def finishing(self, ref: Ref, task: Task, /) -> AbstractContextManager[Any]:
        """A transaction that removes a task, as `swap` would but durably.

        It gives the connection, or None if the task is no longer as given. An exception
        from the block rolls everything back, and passes through unchanged.
        """
