"""Sample data and checks for the contract suite. The checks explain their own failures."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Barrier
from typing import Any

from ..errors import ConflictError
from .base import Change, Entry, Ref, Store, Task

NEVER = 2**63 - 1


def same(got: object, want: object, what: str) -> None:
    if got != want:
        raise AssertionError(f"{what}:\n   got {got!a:.600}\n  want {want!a:.600}")


@contextmanager
def raises(kind: type[BaseException], what: str) -> Iterator[None]:
    try:
        yield
    except kind:
        return
    raise AssertionError(f"{what} did not raise {kind.__name__}")


def new_ref(id: str = "one", machine: str = "m") -> Ref:
    return Ref(id, machine, secrets.randbits(62))


def key(number: int) -> str:
    return f"{number:032x}"


def entry(step: int) -> Entry:
    """Odd steps have a key."""
    return Entry(step, f"entry {step}", key(step) if step % 2 else None)


def texts(entries: Sequence[Entry]) -> list[tuple[int, str]]:
    """Without their keys, which need not be read back."""
    return [(each.step, each.text) for each in entries]


def span(first: int, end: int) -> list[tuple[int, str]]:
    return texts([entry(step) for step in range(first, end)])


def start(store: Store, id: str = "one", machine: str = "m", *tasks: Task) -> Ref:
    ref = new_ref(id, machine)
    store.commit(Change(ref, [entry(0)], "state 0", tasks))
    return ref


def grow(store: Store, ref: Ref, first: int, end: int, every: int = 4) -> Ref:
    """Commit steps one by one, with a checkpoint at each multiple of `every`."""
    for step in range(first, end):
        checkpoint = None if step % every else f"state {step}"
        store.commit(Change(ref, [entry(step)], checkpoint))
    return ref


def loads(store: Store, ref: Ref, step: int | None, base: int, end: int) -> None:
    """`load` gives the checkpoint of step `base`, and the entries up to before `end`."""
    got = store.load(ref.id, step)
    same(
        got and (got.ref, got.step, got.checkpoint, texts(got.entries)),
        (ref, base, f"state {base}", span(base + 1, end)),
        f"load({ref.id!a:.80}, {step})",
    )


def lands(store: Store, change: Change) -> bool:
    try:
        store.commit(change)
    except ConflictError:
        return False
    return True


def race(*jobs: Callable[[], Any]) -> list[Any]:
    """Start them at once, each in a thread. Gives their results, or raises their error."""
    barrier = Barrier(len(jobs))

    def run(job: Callable[[], Any]) -> Any:
        barrier.wait()
        return job()

    with ThreadPoolExecutor(len(jobs)) as threads:
        return list(threads.map(run, jobs))
