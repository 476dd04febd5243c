"""Acknowledged steps with fsync on, against bare commits and DBOS; and recovery.

These wait for a disk, so the clock is the wall's. The jobs of one store take turns in
short rounds, in a shuffled order. A time is the median of the rounds, and a ratio is the
median of the ratios within each round, so that the disk's moods cancel. The files are in
the temporary folder (TMPDIR), which should be on the disk that is to be measured.
"""

import itertools
import random
import tempfile
import time
from contextlib import ExitStack
from statistics import median

from crucible_gen.dsl import forge, on, state
from crucible_runtime.durable import Runner, open_store
from tests.support.postgres import Postgres

from ..report import DASH, Goal, duration, table
from ..timing import per_operation
from .durable_peers import bare_file, bare_postgres, bare_sqlite, dbos_steps

ROUNDS, STEPS = 40, 100
"""A round has one checkpoint, and one workflow of DBOS."""
SHORT, LONG, TAIL = 1_000, 100_000, 50

BARE, DBOS, STEP = "a bare commit", "a step of DBOS", "a step"
BATCHED = "a step in a batch of 100"


def counter():
    def side(name, other):
        loud = on("tell", to=other, assign="count", do="tell")
        return state(name, on("t", to=other, assign="count"), loud)

    chart = forge("counter", side("a", "b"), side("b", "a"), first_context={"n": 0})
    return chart.quench(
        {"count": lambda c, e: {"n": c["n"] + 1}, "tell": lambda c, e: {"was": c["n"]}}
    )


def steps_of(runner):
    """Each job has an instance of its own."""
    keys = map(str, itertools.count())

    def job(name, take, size=1):
        handle = runner.start(name)

        def run(count):
            before = handle.step_count
            for _ in range(-(-count // size)):
                take(handle)
            assert handle.instance.context["n"] == handle.step_count >= before + count

        return name, run

    return dict(
        [
            job(STEP, lambda handle: handle.fire("t")),
            job("a step with a key", lambda handle: handle.fire("t", key=next(keys))),
            job("a step with an effect", lambda handle: handle.fire("tell")),
            job(BATCHED, lambda handle: handle.fire_seq(["t"] * 100), 100),
        ]
    )


def in_turns(jobs, count):
    """For each job, the seconds that one operation took in each round after a warm-up."""
    chance, times = random.Random(0), {name: [] for name in jobs}
    for _ in range(1 + ROUNDS):
        for name in chance.sample(list(jobs), len(jobs)):
            start = time.perf_counter()
            jobs[name](count)
            times[name].append((time.perf_counter() - start) / count)
    return {name: each[1:] for name, each in times.items()}


def ratio(these, those):
    return median(one / other for one, other in zip(these, those, strict=True))


def recoveries(runner):
    def job(history):
        handle = runner.start(f"history of {history}")
        for _ in range(history // 100):
            handle.fire_seq(["t"] * 100)
        for _ in range(TAIL):
            handle.fire("t")

        def run(count):
            for _ in range(count):
                assert runner.recover(handle.id).step_count == history + TAIL

        return run

    return in_turns({history: job(history) for history in (SHORT, LONG)}, 3)


def measure(machine, url, peers):
    with ExitStack() as stack:
        store = stack.enter_context(open_store(url))
        runner = stack.enter_context(Runner(machine, store, on_effect=id))
        jobs = {name: stack.enter_context(peer) for name, peer in peers.items()}
        return in_turns(jobs | steps_of(runner), STEPS), recoveries(runner)


def on_each_store(machine):
    with tempfile.TemporaryDirectory() as folder:
        peers = {
            BARE: bare_sqlite(f"{folder}/bare.db"),
            DBOS: dbos_steps(f"sqlite:///{folder}/dbos.db"),
        }
        yield "SQLite", measure(machine, f"sqlite:///{folder}/ours.db", peers)
        with Postgres() as server:
            peers = {
                BARE: bare_postgres(server.new_schema()),
                DBOS: dbos_steps(server.new_database()),
            }
            yield "PostgreSQL", measure(machine, server.new_schema(), peers)
        peers = {BARE: bare_file(f"{folder}/bare.log")}
        yield "files", measure(machine, f"files:///{folder}/ours", peers)


def cell(times, name):
    if name not in times:
        return DASH
    share = "" if name == BARE else f" ({ratio(times[BARE], times[name]):.0%})"
    return duration(median(times[name])) + share


def run():
    machine = counter()
    stores = dict(on_each_store(machine))
    with Runner(machine, open_store("memory:"), on_effect=id) as runner:
        jobs = steps_of(runner)
        hundreds = {n: lambda count, job=j: job(100 * count) for n, j in jobs.items()}
        cpu = {name: spent / 100 for name, spent in per_operation(hundreds).items()}
    rows = [
        [name, *(cell(times, name) for times, _ in stores.values())]
        + [duration(cpu[name]) if name in cpu else DASH]
        for name in (BARE, *cpu, DBOS)
    ]
    yield table(["time (share of the bare rate)", *stores, "memory, CPU"], rows)
    rows = [
        [
            f"of {history:,} steps",
            *(duration(median(r[history])) for _, r in stores.values()),
        ]
        for history in (SHORT, LONG)
    ]
    yield table([f"recovery: a tail of {TAIL} after a history", *stores], rows)
    for store, (times, recovery) in stores.items():
        share = 100 * ratio(times[BARE], times[STEP])
        yield Goal.at_least(f"{store}: steps against bare commits", share, 60, "%")
        if DBOS in times:
            lead = ratio(times[DBOS], times[STEP])
            yield Goal.at_least(f"{store}: steps against DBOS", lead, 3)
        gain = ratio(times[STEP], times[BATCHED])
        yield Goal.at_least(f"{store}: a batch against single steps", gain, 1)
        growth = ratio(recovery[LONG], recovery[SHORT])
        yield Goal.at_most(f"{store}: recovery after 100x the history", growth, 1.25)
