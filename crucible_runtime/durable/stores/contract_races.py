"""The part of the contract suite in which threads race."""

from __future__ import annotations

from functools import partial
from threading import Event

from .base import Change, Entry, Store, Task
from .contract_tools import (
    NEVER,
    entry,
    grow,
    key,
    lands,
    loads,
    new_ref,
    race,
    same,
    span,
    start,
    texts,
)

ROUNDS = 8


class RaceContract:
    def test_one_of_racing_starts_wins(self, store: Store) -> None:
        for id in map(str, range(ROUNDS)):
            changes = [Change(new_ref(id), [entry(0)], "state 0") for _ in range(4)]
            won = race(*(partial(lands, store, change) for change in changes))
            same(sum(won), 1, "the number of starts that landed")
            loads(store, changes[won.index(True)].ref, None, 0, 1)

    def test_one_of_racing_writers_wins(self, store: Store) -> None:
        ref, names = start(store), []
        for step in range(1, ROUNDS):
            rivals = [f"{step}{letter}" for letter in "abcd"]
            changes = [Change(ref, [Entry(step, r)], r, [Task(r, 1)]) for r in rivals]
            won = race(*(partial(lands, store, change) for change in changes))
            same(sum(won), 1, f"the number of commits of step {step} that landed")
            names.append(winner := rivals[won.index(True)])
            same(store.load(ref.id), (ref, step, winner, []), "load")
        same([each.text for each in store.entries(ref, 1, 99)], names, "entries")
        same([task.name for task in store.tasks(ref)], names, "tasks")

    def test_writers_of_different_instances_all_win(self, store: Store) -> None:
        def write(id: str) -> None:
            loads(store, grow(store, start(store, id), 1, 11), None, 8, 11)

        race(*(partial(write, id) for id in "abcd"))

    def test_one_of_racing_swaps_wins(self, store: Store) -> None:
        ref = start(store, "one", "m", task := Task("t", 0))
        for attempts in range(1, ROUNDS):
            claims = [Task("t", due, attempts) for due in range(4)]
            won = race(*(partial(store.swap, ref, task, claim) for claim in claims))
            same(sum(won), 1, "the number of swaps that succeeded")
            task = claims[won.index(True)]
            same(store.due("m", NEVER, 10), [(ref, task)], "due")

    def test_load_sees_one_moment(self, store: Store) -> None:
        ref, done = start(store), Event()

        def write() -> None:
            try:
                for step in range(1, 40):
                    store.prune(grow(store, ref, step, step + 1, every=3), step)
            finally:
                done.set()

        def read() -> None:
            while not done.is_set():
                if (got := store.load(ref.id)) is None:
                    raise AssertionError("load lost the instance during a prune")
                end = got.step + 1 + min(len(got.entries), 2)
                same(got.checkpoint, f"state {got.step}", "the checkpoint")
                same(texts(got.entries), span(got.step + 1, end), "what follows it")

        race(write, read)

    def test_a_stale_writer_loses_to_a_racing_prune(self, store: Store) -> None:
        ref = start(store)
        for base in range(0, 4 * ROUNDS, 4):
            store.commit(Change(ref, [entry(base + n) for n in (1, 2, 3, 4)], "x"))
            stale = [Change(ref, [Entry(base + n, "stale")]) for n in (1, 2, 3)]
            writers = (partial(lands, store, change) for change in stale)
            won = race(partial(store.prune, ref, base + 4), *writers)
            same(won[1:], [False] * 3, "which stale commits landed")
            same(texts(store.entries(ref, 0, 9)), span(base + 4, base + 5), "entries")

    def test_delete_leaves_nothing_of_a_racing_commit(self, store: Store) -> None:
        for _ in range(ROUNDS):
            ref = start(store)
            change = Change(ref, [entry(1)], "x", [Task("t", 1)])
            race(partial(lands, store, change), partial(store.delete, ref))
            same(store.load(ref.id), None, "load")
            same(store.find_key(ref, key(1)), None, "find_key")
            same((store.tasks(ref), store.due("m", 1, 9)), ([], []), "tasks")
            same(lands(store, Change(ref, [entry(2)])), False, "a later commit")
