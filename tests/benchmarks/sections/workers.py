"""Events through JetStream to PostgreSQL with one and two workers, against bare steps.

Every server and worker is a process on this machine, and the clock is the wall's. In each
round the stream is filled first, so that publishing takes no CPU from the workers. A rate
is taken while the backlog falls from 55% to 15%. That leaves out connecting, the sharing
out of partitions, the first load of each instance, and the last partitions running dry.
Each process's CPU time is read at the same two moments. A figure is the median of the
rounds. The bare steps are the same keyed events, fired on handles by one thread.
"""

import asyncio
import itertools
import multiprocessing
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from statistics import median, median_low

from crucible_runtime.cluster.workers import (
    AsyncPublisher,
    Publisher,
    StreamWorker,
    WorkStream,
)
from crucible_runtime.durable import Runner, open_store
from examples.cluster.models import Account, Deposit
from examples.cluster.worker import MACHINE
from tests.support.nats import Nats, NatsCluster
from tests.support.postgres import Postgres

from ..report import Goal, duration, number, table
from . import workers_cpu

ROUNDS, SECONDS = 3, 3
"""A round has about as many events as bare steps take so long, on any machine.

Two workers need a second or two to share the partitions out, and replay meanwhile.
"""
IDS = [f"account {n}" for n in range(64)]
KEYS = map(str, itertools.count())
DEPOSIT = Deposit(0, Decimal(1))

BARE, PUBLISHED = "bare durable steps, one thread", "published, 64 at a time"
WORKERS = {1: "one worker", 2: "two workers"}


def serve(url, pipe):
    with open_store(url) as store, Runner(MACHINE, store) as runner:
        while order := pipe.recv():
            with StreamWorker(order[0], runner, stream=order[1]) as worker:
                pipe.recv()
            pipe.send(worker.counts)


@contextmanager
def worker_process(url):
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=serve, args=(url, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        yield process.pid, ours
    finally:
        process.kill()
        process.join()


def bare(runner, each):
    handles = [runner.load(id) for id in IDS]
    start = time.perf_counter()
    for handle in handles * each:
        handle.fire("deposit", DEPOSIT, key=next(KEYS))
    return each * len(IDS) / (time.perf_counter() - start)


async def fill(urls, stream, each):
    async def feed(id):
        for _ in range(each):
            await publisher.fire(MACHINE, id, "deposit", DEPOSIT)

    async with AsyncPublisher(urls, stream=stream) as publisher:
        start = time.perf_counter()
        await asyncio.gather(*map(feed, IDS))
        return each * len(IDS) / (time.perf_counter() - start)


def drain(publisher, urls, workers, events):
    """The rate, the CPU time of an event, and the replays beyond each instance's first."""
    pipes = workers.values()

    def reach(share):
        deadline = time.monotonic() + 60
        while (left := publisher.backlog()) > share * events:
            assert time.monotonic() < deadline, "the workers have stopped"
            time.sleep(0.05)
        return left, time.perf_counter(), workers_cpu.spent(workers)

    for pipe in pipes:
        pipe.send((urls, publisher.stream))
    (many, start, before), (few, end, after), _ = reach(0.55), reach(0.15), reach(0)
    for pipe in pipes:
        pipe.send("stop")
    counts = sum((pipe.recv() for pipe in pipes), Counter())
    assert counts["applied"] == events, counts
    cpu = {part: max(0, after[part] - before[part]) / (many - few) for part in after}
    return (many - few) / (end - start), cpu, counts["loaded"] - len(IDS)


def measure(runner, workers, urls, replicas):
    stream, rates, replays = WorkStream(replicas=replicas), defaultdict(list), []
    accounts = defaultdict(list)
    each = max(16, round(SECONDS * bare(runner, 3) / len(IDS)))
    events = each * len(IDS)
    with Publisher(urls, stream=stream) as publisher:
        for _ in range(ROUNDS):
            rates[BARE].append(bare(runner, each // 4))
            for count, name in WORKERS.items():
                rates[PUBLISHED].append(asyncio.run(fill(urls, stream, each)))
                rate, cpu, loads = drain(publisher, urls, dict(workers[:count]), events)
                rates[name].append(rate)
                accounts[name].append(cpu)
            replays.append(100 * loads / events)
    cpu = {  # of the median round, so that its parts add up
        name: each[rates[name].index(median_low(rates[name]))]
        for name, each in accounts.items()
    }
    return {name: median(each) for name, each in rates.items()}, cpu, median(replays)


def cell(rates, name):
    share = f" ({rates[name] / rates[BARE]:.0%})" if name in WORKERS.values() else ""
    return number(rates[name]) + share


def run():
    with ExitStack() as stack:
        url = stack.enter_context(Postgres()).url
        store = stack.enter_context(open_store(url))
        runner = stack.enter_context(Runner(MACHINE, store))
        workers = [stack.enter_context(worker_process(url)) for _ in WORKERS]
        for id in IDS:
            runner.start(id, Account())
        with Nats() as server:
            results = {"one NATS server": measure(runner, workers, server.url, 1)}
        with NatsCluster() as cluster:
            results["three replicas"] = measure(runner, workers, cluster.urls, 3)
    rows = [
        [name, *(cell(rates, name) for rates, *_ in results.values())]
        for name in (BARE, *WORKERS.values(), PUBLISHED)
    ]
    yield table(["events a second (share of the bare rate)", *results], rows)
    rows = [
        [
            f"{name}, {servers}",
            *(duration(cpu[part]) for part in workers_cpu.PARTS),
            f"{1 - cpu[workers_cpu.IDLE] / sum(cpu.values()):.0%}",
        ]
        for servers, (_, accounts, _) in results.items()
        for name, cpu in accounts.items()
        if cpu
    ]
    if rows:
        yield table(["CPU time of an event", *workers_cpu.PARTS, "cores busy"], rows)
    for name, (*_, replays) in results.items():
        subject = f"{name}: messages that cost two workers a replay"
        yield Goal.at_most(subject, replays, 20, "%")
