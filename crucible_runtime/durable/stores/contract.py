"""What every store must pass. It is for pytest, and does not import it.

    class TestMyStore(StoreContract):
        @pytest.fixture
        def store(self): ...  # a new, empty store

Add `TransactionalContract` to the bases if the store has `finishing`.
"""

from __future__ import annotations

from ..errors import ConflictError, InstanceExistsError, UnknownStepError
from .base import Change, Entry, Store, Task
from .contract_races import RaceContract
from .contract_tasks import TaskContract, TransactionalContract
from .contract_tools import (
    NEVER,
    entry,
    grow,
    key,
    loads,
    new_ref,
    raises,
    same,
    span,
    start,
    texts,
)

__all__ = ["StoreContract", "TransactionalContract"]

HOSTILE_NAMES = (
    *("", " ", ".", "..", "../up", "/", "a/b", "a\\b", "CON", "a.", "a ", "a\n"),
    *("a", "A", "a\0", "a\0b", "\0", "%61", "%", "_", "'; --", "%(id)s", "1", "1.0"),
    *(
        "\xe9",
        "e\u0301",
        "\U0001f600",
        "\ud83d\ude00",
        "\ud800",
        "\udc80",
        "\ufffd",
        "?",
    ),
    *("x" * 2_000_000 + "a", "x" * 2_000_000 + "b"),
)


class StoreContract(TaskContract, RaceContract):
    def test_a_new_store_is_empty(self, store: Store) -> None:
        same(store.load("one"), None, "load")
        same(store.load("one", 3), None, "load at a step")
        same(list(store.refs()), [], "refs")
        same(store.due("m", NEVER, 10), [], "due")
        same(store.set_aside(), [], "set_aside")

    def test_step_0_creates_an_instance(self, store: Store) -> None:
        ref = start(store)
        loads(store, ref, None, 0, 1)
        same(texts(store.entries(ref, 0, 10)), span(0, 1), "entries")
        same(list(store.refs()), [ref], "refs")

    def test_an_id_is_taken_once(self, store: Store) -> None:
        ref = start(store)
        for rival in (ref, new_ref(), new_ref(machine="other")):
            with raises(InstanceExistsError, "a second start"):
                store.commit(Change(rival, [Entry(0, "x")], "x", [Task("t", 1)]))
            same(store.due(rival.machine, NEVER, 10), [], "due")
        loads(store, ref, None, 0, 1)
        same(list(store.refs()), [ref], "refs")

    def test_only_the_next_step_commits(self, store: Store) -> None:
        ref = grow(store, start(store), 1, 3)
        for step in (1, 2, 4, 100):
            with raises(ConflictError, f"step {step} after step 2"):
                store.commit(Change(ref, [Entry(step, "x")]))
        for stranger in (new_ref(), new_ref("unknown")):
            with raises(ConflictError, "a step of a life that was never started"):
                store.commit(Change(stranger, [entry(3)]))
        loads(store, grow(store, ref, 3, 4), None, 0, 4)

    def test_a_refused_change_leaves_nothing(self, store: Store) -> None:
        ref = grow(store, start(store, "one", "m", Task("old", 1)), 1, 2)
        for first in (1, 3):
            entries = [Entry(first, "x"), Entry(first + 1, "x", key(99))]
            with raises(ConflictError, f"step {first} after step 1"):
                store.commit(Change(ref, entries, "x", [Task("new", 2)], ["old"]))
        loads(store, ref, None, 0, 2)
        same(texts(store.entries(ref, 0, 10)), span(0, 2), "entries")
        same(store.find_key(ref, key(99)), None, "find_key")
        same(store.tasks(ref), [Task("old", 1)], "tasks")

    def test_a_checkpoint_follows_the_last_entry_of_a_batch(self, store: Store) -> None:
        ref = new_ref()
        store.commit(Change(ref, [entry(n) for n in range(3)], "state 2"))
        loads(store, ref, None, 2, 3)
        store.commit(Change(ref, tuple(entry(n) for n in range(3, 1200))))
        loads(store, ref, None, 2, 1200)
        store.commit(Change(ref, [entry(1200), entry(1201)], "state 1201"))
        loads(store, ref, None, 1201, 1202)
        loads(store, ref, 1200, 2, 1201)
        found = [store.find_key(ref, key(n)) for n in (1, 3, 1199)]
        same(found, [1, 3, 1199], "the keys of batches")

    def test_load_goes_no_further_than_a_step(self, store: Store) -> None:
        ref = grow(store, start(store), 1, 11)
        for step in range(11):
            loads(store, ref, step, step // 4 * 4, step + 1)
        for beyond in (None, 11, 2**70):
            loads(store, ref, beyond, 8, 11)

    def test_entries_come_in_pages(self, store: Store) -> None:
        ref = grow(store, start(store), 1, 11)
        for first, limit in [(0, 99), (0, 3), (3, 6), (10, 5), (11, 5), (2, 0)]:
            same(
                texts(store.entries(ref, first, limit)),
                span(first, min(first + limit, 11)),
                f"entries({first}, {limit})",
            )

    def test_text_comes_back_as_it_was(self, store: Store) -> None:
        printable = "".join(map(chr, range(32, 127)))
        samples = [
            "",
            " ",
            "1.0",
            "null",
            '"\\u0000\\n"',
            printable,
            printable * 11_000,
        ]
        ref = new_ref()
        for number, text in enumerate(samples):
            pair = [Entry(2 * number, text), Entry(2 * number + 1, text)]
            task = Task(printable[:80], 1, 0, text, text)
            store.commit(Change(ref, pair, text, [task]))
            loaded = store.load(ref.id)
            same(loaded and loaded.checkpoint, text, "the checkpoint")
            same(texts(store.entries(ref, 2 * number, 2)), texts(pair), "entries")
            same(store.tasks(ref), [task], "tasks")

    def test_a_key_belongs_to_its_instance(self, store: Store) -> None:
        one, two = grow(store, start(store), 1, 4), start(store, "two")
        store.commit(Change(two, [Entry(1, "x", key(3))]))
        same([store.find_key(one, key(n)) for n in (1, 2, 3)], [1, None, 3], "one's")
        same([store.find_key(two, key(n)) for n in (1, 3)], [None, 1], "two's")

    def test_step_0_can_have_a_key(self, store: Store) -> None:
        store.commit(Change(ref := new_ref(), [Entry(0, "x", key(7))], "x"))
        same(store.find_key(ref, key(7)), 0, "find_key")

    def test_any_string_is_an_id_or_a_machine(self, store: Store) -> None:
        task, aside = Task("t", 1), Task("u", None)
        refs = [start(store, name, name, task, aside) for name in HOSTILE_NAMES]
        same(sorted(store.refs()), sorted(refs), "refs")
        same(sorted(store.set_aside()), sorted((r, aside) for r in refs), "set_aside")
        for ref in refs:
            loads(store, grow(store, ref, 1, 2), None, 0, 2)
            same(store.due(ref.machine, 1, 10), [(ref, task)], "due")
            store.delete(ref)
            same(store.load(ref.id), None, "load after delete")

    def test_the_store_can_be_used_while_refs_is_read(self, store: Store) -> None:
        refs = [start(store, str(number)) for number in range(6)]
        seen = []
        for ref in store.refs():
            loads(store, grow(store, ref, 1, 2), None, 0, 2)
            store.delete(ref)
            seen.append(ref)
        same(sorted(seen), refs, "refs")

    def test_prune_keeps_the_latest_checkpoint_and_its_entry(
        self, store: Store
    ) -> None:
        ref = grow(store, start(store, "one", "m", Task("t", 1)), 1, 11)
        other = grow(store, start(store, "other"), 1, 6)
        for step, base in [(0, 0), (3, 0), (7, 4), (2, 4), (8, 8), (2**70, 8)]:
            store.prune(ref, step)
            what = f"entries after prune({step})"
            same(texts(store.entries(ref, 0, 99)), span(base, 11), what)
            same(texts(store.entries(ref, 0, 2)), span(base, base + 2), what)
            loads(store, ref, base, base, base + 1)
            for gone in range(base):
                with raises(UnknownStepError, f"load of pruned step {gone}"):
                    store.load(ref.id, gone)
        loads(store, grow(store, ref, 11, 12), None, 8, 12)
        same(store.tasks(ref), [Task("t", 1)], "tasks")
        same(texts(store.entries(other, 0, 99)), span(0, 6), "another's entries")

    def test_keys_outlive_their_steps(self, store: Store) -> None:
        ref = grow(store, start(store), 1, 10)
        for step in (4, 8):
            store.prune(ref, step)
            found = [store.find_key(ref, key(n)) for n in range(1, 10, 2)]
            same(found, [1, 3, 5, 7, 9], f"keys after prune({step})")

    def test_a_stale_writer_conflicts_after_prune(self, store: Store) -> None:
        ref = grow(store, start(store), 1, 9)
        store.prune(ref, 8)
        for step in range(9):
            with raises(ConflictError, f"step {step} again"):
                store.commit(Change(ref, [Entry(step, "stale")], "stale"))
        loads(store, grow(store, ref, 9, 10), None, 8, 10)

    def test_delete_removes_all_of_one_instance(self, store: Store) -> None:
        tasks = Task("t", 1), Task("u", None)
        ref = grow(store, start(store, "one", "m", *tasks), 1, 6)
        other = start(store, "other", "m", *tasks)
        store.prune(ref, 4)
        store.delete(ref)
        store.delete(ref)
        same(store.load("one"), None, "load")
        same(list(store.refs()), [other], "refs")
        same(store.entries(ref, 0, 99), [], "entries")
        same([store.find_key(ref, key(n)) for n in (1, 5)], [None, None], "keys")
        same(store.tasks(ref), [], "tasks")
        same(store.due("m", NEVER, 10), [(other, tasks[0])], "due")
        same(store.set_aside(), [(other, tasks[1])], "set_aside")
        with raises(ConflictError, "the next step of a deleted instance"):
            store.commit(Change(ref, [entry(6)]))

    def test_a_life_that_is_over_cannot_reach_the_next(self, store: Store) -> None:
        task = Task("t", 1)
        old = grow(store, start(store, "one", "m", task), 1, 6)
        store.delete(old)
        new = start(store, "one", "m", task)
        same(store.find_key(new, key(1)), None, "a key of the old life")
        grow(store, new, 1, 6)
        with raises(ConflictError, "a step of the old life"):
            store.commit(Change(old, [entry(6)]))
        same(store.entries(old, 0, 99), [], "entries")
        same(store.find_key(old, key(1)), None, "find_key")
        same(store.tasks(old), [], "tasks")
        same(store.swap(old, task, None), False, "swap")
        store.prune(old, 5)
        store.delete(old)
        loads(store, new, 3, 0, 4)
        same(store.due("m", 1, 10), [(new, task)], "due")

    def test_close_can_be_repeated(self, store: Store) -> None:
        loads(store, start(store), None, 0, 1)
        store.close()
        store.close()
