"""The part of the contract suite that is about tasks."""

from __future__ import annotations

from typing import Any

from .base import Change, Store, Task, Transactional
from .contract_tools import NEVER, entry, race, same, start


class TaskContract:
    def test_tasks_are_in_ascii_order(self, store: Store) -> None:
        names = ["b", "B", "a:10", "a:9", "a", "_", "a b", "A", "a-", "../x", "z" * 80]
        ref = start(store, "one", "m", *(Task(name, 1) for name in names))
        same([task.name for task in store.tasks(ref)], sorted(names), "names")

    def test_a_change_puts_replaces_and_drops_tasks(self, store: Store) -> None:
        a, b, c = Task("a", 1, 2, "body", "error"), Task("b", None), Task("c", 3)
        ref, other = start(store, "one", "m", a, b, c), start(store, "two", "n", a, c)
        put = [Task("a", None, 0, "new"), Task("b", 7, 1), Task("d", 4)]
        store.commit(Change(ref, [entry(1)], None, put, ["c", "absent"]))
        same(store.tasks(ref), put, "tasks")
        same(store.due("m", NEVER, 10), [(ref, put[2]), (ref, put[1])], "due")
        same(store.set_aside(), [(ref, put[0])], "set_aside")
        store.commit(Change(ref, [entry(2)], drop=("a", "b", "d")))
        same(store.tasks(ref), [], "tasks after dropping all")
        same(store.tasks(other), [a, c], "another instance's tasks")

    def test_swap_needs_the_same_due_and_attempts(self, store: Store) -> None:
        old, new = Task("t", 5, 1, "body", "first"), Task("t", 9, 2, "body", "second")
        ref, other = start(store, "one", "m", old), start(store, "two", "n", old)
        for stale in (
            Task("t", 6, 1),
            Task("t", None, 1),
            Task("t", 5),
            Task("u", 5, 1),
        ):
            same(store.swap(ref, stale, None), False, f"swap of {stale}")
        same(store.tasks(ref), [old], "tasks")
        same(store.swap(ref, old._replace(error="ignored"), new), True, "swap")
        same(store.swap(ref, old, new), False, "the same swap again")
        same(store.due("m", 8, 10), [], "due at the old time")
        same(store.due("m", 9, 10), [(ref, new)], "due at the new time")
        same(store.swap(ref, new, new), True, "a swap that changes nothing")
        same(store.swap(ref, new, None), True, "removing")
        same(store.swap(ref, new, new), False, "swap of a removed task")
        same((store.tasks(ref), store.due("m", NEVER, 10)), ([], []), "what is left")
        same(store.tasks(other), [old], "another instance's tasks")

    def test_a_task_is_set_aside_and_brought_back(self, store: Store) -> None:
        task, aside = Task("t", 5, 0, "body"), Task("t", None, 3, "body", "no luck")
        ref, other = start(store, "one", "m", task), start(store, "two", "n", aside)
        same(store.swap(ref, task, aside), True, "setting aside")
        same(sorted(store.set_aside()), [(ref, aside), (other, aside)], "set_aside")
        same(store.due("m", NEVER, 10), [], "due")
        same(store.swap(ref, aside._replace(due=0), None), False, "0 taken for None")
        same(store.swap(ref, aside, task), True, "bringing back")
        same(store.set_aside(), [(other, aside)], "set_aside")
        same(store.due("m", 5, 10), [(ref, task)], "due")

    def test_due_is_earliest_first_across_instances(self, store: Store) -> None:
        times = [-(2**63), -1, 0, 9, 10, 2**62, 2**62 + 1, NEVER]
        tasks = [Task(f"t{9 - n}", time) for n, time in enumerate(times)]
        refs = start(store, "z", "m", *tasks[::2]), start(store, "a", "m", *tasks[1::2])
        start(store, "stranger", "M", Task("t", 0))
        want = [(refs[n % 2], task) for n, task in enumerate(tasks)]
        for n, now in enumerate(times):
            same(store.due("m", now, 99), want[: n + 1], f"due by {now}")
            same(store.due("m", NEVER, n), want[:n], f"due, limited to {n}")
        same(store.due("unknown", NEVER, 99), [], "due of another machine")

    def test_tasks_that_are_due_together_are_all_found(self, store: Store) -> None:
        tasks = Task("a", 5), Task("b", 5)
        refs = [start(store, id, "m", *tasks) for id in "xy"]
        want = [(ref, task) for ref in refs for task in tasks]
        same(sorted(store.due("m", 5, 10)), want, "due")
        same(len(store.due("m", 5, 3)), 3, "the number due, limited to 3")


class TransactionalContract:
    """What a handler writes depends on the database, so test that beside this."""

    def test_finishing_removes_the_task(self, store: Any) -> None:
        same(isinstance(store, Transactional), True, "being Transactional")
        tasks = Task("a", 1), Task("b", None), Task("c", 1)
        ref = start(store, "one", "m", *tasks)
        for task in tasks[:2]:
            with store.finishing(ref, task) as connection:
                same(connection is not None, True, "having a connection")
        same(store.tasks(ref), [tasks[2]], "tasks")
        same(store.due("m", 1, 10), [(ref, tasks[2])], "due")

    def test_finishing_needs_the_task_as_given(self, store: Any) -> None:
        task = Task("t", 5, 1)
        store.delete(over := start(store, "one", "m", task))
        ref = start(store, "one", "m", task)
        stale = Task("t", 6, 1), Task("t", None, 1), Task("t", 5), Task("u", 5, 1)
        for given in [(over, task), *((ref, each) for each in stale)]:
            with store.finishing(*given) as connection:
                same(connection, None, f"the connection for {given}")
        same(store.tasks(ref), [task], "tasks")

    def test_an_exception_rolls_back_and_passes_through(self, store: Any) -> None:
        ref = start(store, "one", "m", task := Task("t", 1))
        for error in (ValueError("x"), OSError("x"), KeyboardInterrupt()):
            caught = None
            try:
                with store.finishing(ref, task):
                    raise error
            except BaseException as passed:  # noqa: BLE001
                caught = passed
            same(caught, error, "the exception")
            same(store.tasks(ref), [task], "tasks")

    def test_one_of_racing_handlers_finishes(self, store: Any) -> None:
        ref = start(store, "one", "m", task := Task("t", 1))

        def finish() -> bool:
            with store.finishing(ref, task) as connection:
                return connection is not None

        results = race(finish, finish, finish, lambda: store.swap(ref, task, None))
        same(sum(results), 1, "the number that removed the task")
