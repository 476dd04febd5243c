"""Real processes: killed, racing, and out of disk. Set CRUCIBLE_SEEDS for a longer run."""

import os
import random
import signal
import time
from functools import partial

import pytest

from crucible_runtime import durable
from tests.support import crash_processes as jobs
from tests.support.crash_judge import SEEDS, SETUPS, Judge
from tests.support.crash_story import Log, moves
from tests.support.durable import Added

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="these need fork")


@pytest.fixture(scope="module")
def server():
    with jobs.Processes() as processes:
        yield processes


@pytest.fixture
def processes(server):
    yield server
    server.kill_all()


@pytest.fixture
def log(tmp_path):
    return Log(tmp_path / "log")


@pytest.fixture(params=SETUPS, ids=lambda setup: f"{setup[0]}-{setup[1]}")
def judge(request, new_store_url, tmp_path):
    kind, exactly_once = request.param
    with durable.open_store(url := new_store_url(kind)) as store:
        yield Judge(url, store, tmp_path, exactly_once)


@pytest.fixture
def aftermath(request, judge):
    """PostgreSQL may still be at work on what a dead client sent."""

    def inspect():
        if judge.url.startswith("postgres"):
            execute = request.getfixturevalue("postgres").execute
            query = "SELECT 1 FROM pg_stat_activity WHERE application_name ^@ 'forked_'"
            jobs.until(lambda: not execute(query))
        judge.after_a_crash()

    return inspect


def test_a_kill_at_a_write_point(processes, judge, aftermath):
    for seed in SEEDS:
        judge.begin(seed)
        # The first point of a move is its commit; those after it are its work.
        chance, kills = random.Random(f"{seed} {judge.exactly_once}"), 0
        while True:
            when = chance.choice(["before", "after"])
            fault = (chance.randrange(1, 4) if kills % 2 else 0, when, "kill")
            given = judge.log, seed, fault, judge.exactly_once
            if not (
                code := processes.wait(processes.start(jobs.play, judge.url, *given))
            ):
                break
            assert code == -signal.SIGKILL
            kills += 1
            aftermath()
        assert kills > 1
        judge.at_the_end(kills)


def test_kills_at_random_moments(processes, judge, aftermath):
    def has_got_to(count):
        is_over = len(judge.log.lines("ack")) == len(moves(judge.seed))
        return is_over or len(judge.log.lines()) >= count

    for seed in SEEDS:
        judge.begin(seed)
        chance = random.Random(seed)
        for _ in range(5):
            count = len(judge.log.lines()) + chance.randrange(1, 5)
            given = judge.log, seed, None, judge.exactly_once
            pid = processes.start(jobs.play, judge.url, *given)
            jobs.until(partial(has_got_to, count))
            time.sleep(chance.uniform(0, 0.002))
            assert processes.kill(pid) == -signal.SIGKILL
            aftermath()
        judge.player().play()
        judge.at_the_end(5)


@pytest.mark.parametrize(
    ("kind", "size", "every"),
    [
        ("sqlite", 300_000, 100),
        ("sqlite", 410_000, 1),
        ("files", 9_000, 100),
        ("files", 9_400, 100),
        ("files", 1_900, 1),
    ],
)
def test_a_full_disk_leaves_the_handle_as_it_was(
    processes, new_store_url, log, kind, size, every
):
    url = new_store_url(kind)
    assert processes.wait(processes.start(jobs.fill, url, log, size, every)) == 0
    ((failures, tries, snapshot, totals),) = log.lines("filled")
    assert failures == [["StoreError", True]] * 3
    with durable.open_store(url) as store:
        handle = jobs.till_runner(store, log).load("a")
    assert handle.snapshot().to_json() == snapshot
    assert handle.instance.context["total"] == handle.step_count == tries - 2
    assert (sorted(totals), set(totals)) == (totals, set(range(tries - 2)))


@pytest.mark.parametrize("stall", ["before", "after"])
def test_worker_processes_fire_each_timer_once_though_one_is_killed(
    processes, store_url, log, tmp_path, stall
):
    ids, clock = [str(number) for number in range(12)], tmp_path / "clock"
    clock.touch()

    def unfinished():
        return {ref.id for ref, _ in store.due("till", 2**62, 100)}

    with durable.open_store(store_url) as store:
        runner = jobs.till_runner(store, log, clock=jobs.MinutesIn(clock))
        runner.start("first").fire("wait")
        os.truncate(clock, 2)
        for id in ids:
            runner.start(id).fire("wait")
        work = partial(processes.start, jobs.work, store_url, log, str(clock))
        victim = work(stall)
        jobs.until(lambda: log.lines("stalled"))
        assert processes.kill(victim) == -signal.SIGKILL
        # Its lease runs out as the other timers come due. Were the others at work by
        # now, theirs could run out too, and an effect would rightly come again.
        os.truncate(clock, 4)
        others = [work(None) for _ in range(3)]
        jobs.until(lambda: len(log.lines("ready")) == 4)
        log.add("go")
        jobs.until(lambda: not unfinished())
        for pid in others:
            os.kill(pid, signal.SIGTERM)
        assert [processes.wait(pid) for pid in others] == [0, 0, 0]
        for id in ["first", *ids]:
            assert [r.kind for r in runner.history(id, first=2)] == ["timer", "timer"]
    effects = log.lines("effect")
    assert len({id for _, id, _ in effects}) == len(effects) == 2 * 13
    assert log.lines("error") == []


def test_racing_writer_processes_lose_nothing(processes, store_url, log):
    keys = [str(number) for number in range(36)]
    shares = [keys[:24], keys[12:], keys[::-2]]
    with durable.open_store(store_url) as store:
        runner = jobs.till_runner(store, log)
        runner.start("a")
        pids = [processes.start(jobs.write, store_url, log, s, 3) for s in shares]
        assert [processes.wait(pid) for pid in pids] == [0, 0, 0]
        assert runner.load("a").instance.context == {"total": 36}
    assert sorted(key for (key,) in log.lines("applied")) == sorted(keys)
    effects = [effect for _, _, effect in log.lines("effect")]
    assert effects == [repr(Added(total)) for total in range(36)]
    assert log.lines("error") == []
