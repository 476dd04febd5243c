"""Sending through a host, and many instances with a live timer each."""

import asyncio
import threading
import time
import tracemalloc
from contextlib import ExitStack

import transitions
from transitions.extensions.asyncio import AsyncMachine

import crucible_gen
from crucible_gen.dsl import after, forge, on, state
from crucible_runtime import AsyncHost, Host, SystemClock
from tests.support.charts import ROOT

from ..report import Goal, duration, number, size, table
from ..timing import best_of, per_operation, seconds

FEW, MANY = 1_000, 100_000


def toggle(kind):
    edges = [["t", "a", "b"], ["t", "b", "a"]]
    return kind(
        states=["a", "b"], transitions=edges, initial="a", auto_transitions=False
    )


def sending(runner):
    machine = crucible_gen.load(ROOT / "tests/benchmarks/charts/flat.json").quench()
    host, async_host = Host(machine.cast()), AsyncHost(machine.cast())
    peer, async_peer = toggle(transitions.Machine), toggle(AsyncMachine)

    def plain(send):
        def job(count):
            for _ in range(count):
                send("t")

        return job

    def awaited(send):
        async def job(count):
            for _ in range(count):
                await send("t")

        return lambda count: runner.get_loop().run_until_complete(job(count))

    contenders = {
        "Host": (plain(host.send), host.instance),
        "transitions": (plain(peer.trigger), peer),
        "AsyncHost": (awaited(async_host.send), async_host.instance),
        "transitions AsyncMachine": (awaited(async_peer.trigger), async_peer),
    }
    times = per_operation(
        {name: job for name, (job, _) in contenders.items()}, rounds=100
    )
    for name, (job, model) in contenders.items():
        before = model.state
        job(1)
        assert model.state != before, f"{name} did not move"
    return times


def waiting():
    chart = forge(
        "m", state("a", after("1h", to="a"), on("again", to="a", reenter=True))
    )
    return chart.quench()


def timers():
    """The cost of replacing one timer, beside few live timers and beside many."""
    machine, threads = waiting(), threading.active_count()
    clocks = {count: SystemClock() for count in (FEW, MANY)}
    with ExitStack() as stack:
        start = time.perf_counter()
        hosts = {
            count: [
                stack.enter_context(Host(machine.cast(), clock=clock))
                for _ in range(count)
            ]
            for count, clock in clocks.items()
        }
        making = (time.perf_counter() - start) / (FEW + MANY)
        assert [clock.pending for clock in clocks.values()] == [FEW, MANY]
        extra = (threading.active_count() - threads) / len(clocks)

        def probe(some):
            def rearm(count):
                for host in some[:count]:
                    host.send("again")

            return lambda: seconds(rearm, FEW) / FEW

        costs = best_of(150, {count: probe(some) for count, some in hosts.items()})
    return making, extra, costs


async def async_timers():
    machine = waiting()
    tracemalloc.start()
    hosts = [AsyncHost(machine.cast()) for _ in range(MANY)]
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    tasks = len(asyncio.all_tasks()) - 1
    for host in hosts:
        await host.close()
    return used // MANY, tasks


def run():
    with asyncio.Runner() as runner:
        times = sending(runner)
        memory, tasks = runner.run(async_timers())
    pairs = {"Host": ("transitions", 8), "AsyncHost": ("transitions AsyncMachine", 5)}
    rows = []
    for ours, (peer, lead) in pairs.items():
        ratio = times[peer] / times[ours]
        rows.append(
            [ours, duration(times[ours]), f"{duration(times[peer])} ({number(ratio)}x)"]
        )
        yield Goal.at_least(f"{ours}.send: speed against {peer}", ratio, lead)
    yield table(["send, flat chart", "ours", "transitions"], rows)
    making, threads, costs = timers()
    yield table(
        [f"{MANY:,} hosts with a live timer each", ""],
        [
            ["making one `Host`", duration(making)],
            ["memory of one `AsyncHost`", size(memory)],
            [
                "threads for all `Host`s; tasks for all `AsyncHost`s",
                f"{threads:g}; {tasks}",
            ],
            [f"a step that replaces a timer, among {FEW:,}", duration(costs[FEW])],
            [f"the same among {MANY:,}", duration(costs[MANY])],
        ],
    )
    yield Goal.at_most("timers: threads and tasks", int(threads) + tasks, 1, "")
    # A logarithm grows by 5/3 from a thousand to a hundred thousand.
    yield Goal.at_most(
        "timers: cost among 100 times as many", costs[MANY] / costs[FEW], 1.67
    )
