"""A fault at every write point of a seeded story. Set CRUCIBLE_SEEDS for a longer run."""

import itertools
import os

import pytest

from crucible_runtime import durable
from tests.support.crash_judge import SEEDS, SETUPS, Judge, unbroken
from tests.support.crash_story import Fault
from tests.support.durable import Died, Faulty, Shop


def test_the_story_has_everything():
    lines, snapshots = unbroken(0)
    assert lines["error"] == []
    assert len({id for id, _ in lines["effect"]}) == len(lines["effect"]) > 5
    assert len(lines["service"]) == 1
    assert all(snapshots[step] == snapshot for step, snapshot in lines["ack"])
    assert len(snapshots) <= max(snapshots)  # some commits hold several steps


def strike(judge, seed, fault):
    """Play a story to its end, and give the names of the points that were struck."""
    judge.begin(seed)
    while True:
        try:
            judge.player(fault).play()
            break
        except Died:
            judge.after_a_crash()
    struck = [name for (name,) in judge.log.lines("fault")]
    judge.at_the_end(len(struck))
    return struck


@pytest.mark.parametrize("how", ["error", "death"])
@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize(("kind", "exactly_once"), SETUPS)
def test_a_fault_at_every_point(new_store_url, tmp_path, kind, exactly_once, when, how):
    url, names = new_store_url(kind), set()
    points = ("commit", "swap", "prune", "handler", "service")
    if exactly_once:  # a short run has struck the others without it
        is_long = "CRUCIBLE_SEEDS" in os.environ
        points = ("finishing", *(points if is_long else ["handler"]))
    with durable.open_store(url) as store:
        judge = Judge(url, store, tmp_path, exactly_once)
        for seed in SEEDS:
            for point in itertools.count():
                if not (struck := strike(judge, seed, Fault(point, when, how, points))):
                    break
                names.update(struck)
    assert names == set(points)


@pytest.mark.parametrize("history", [10, 2000])
def test_recovery_reads_and_replays_only_the_tail(store, history):
    counted, replayed, read = Faulty(store), [], []

    def add(context, event):
        replayed.append(event.data)
        return {"total": context["total"] + 1}

    def note(name):
        return lambda real, *given: read.append((name, real(*given))) or read[-1][1]

    with Shop(store) as shop:
        handle = shop(on_effect=None, checkpoint_every=10).start("a")
        for _ in range(10):
            handle.fire_seq(["add"] * (history // 10))
        for _ in range(7):
            handle.fire("add")
        names = [name for name in vars(durable.Store) if not name.startswith("_")]
        counted.faults = {name: note(name) for name in names}
        again = shop(store=counted, behaviors={"add": add}).recover("a")
    assert again.instance.context == {"total": history + 7}
    assert [name for name, _ in read] == ["load", "tasks"]
    assert (len(read[0][1].entries), read[1][1], len(replayed)) == (7, [], 7)
