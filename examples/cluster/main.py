"""Publishes without a pause while a worker is killed, and then the stream's leader."""

import asyncio
import logging
from contextlib import ExitStack
from datetime import timedelta

import nats

from crucible_runtime.cluster.workers import AsyncPublisher
from crucible_runtime.durable import open_store

from .audit import AMOUNT, faults
from .models import Account, Deposit
from .processes import WorkerProcess
from .servers.nats import NatsCluster
from .servers.postgres import Postgres
from .worker import MACHINE, STREAM

ACCOUNTS = 24
ACT = 200
"""So many messages are applied before, between and after the kills."""
AHEAD = 300
"""The publishers keep so many messages ahead of the workers."""
PATIENCE = timedelta(minutes=2)


class Load:
    def __init__(self, publisher: AsyncPublisher) -> None:
        self._publisher = publisher
        self.deposits = {f"account {n}": 0 for n in range(ACCOUNTS)}
        self.limit = AHEAD
        self.is_ending = False

    @property
    def total(self) -> int:
        return sum(self.deposits.values())

    async def feed(self, id: str) -> None:
        await self._publisher.start(MACHINE, id, Account())
        while not self.is_ending:
            if self.total >= self.limit:
                await asyncio.sleep(0.01)
                continue
            deposit = Deposit(self.deposits[id], AMOUNT)
            await self._publisher.fire(MACHINE, id, "deposit", deposit)
            self.deposits[id] += 1
        await self._publisher.fire(MACHINE, id, "close")

    async def act(self, workers: list[WorkerProcess]) -> None:
        """Keep the stream full until `ACT` more have been both published and applied."""

        def applied() -> int:
            return sum(worker.applied() for worker in workers)

        published, first = self.total, await asyncio.to_thread(applied)
        done = 0
        while done < ACT or self.total < published + ACT:
            await asyncio.sleep(0.02)
            done = await asyncio.to_thread(applied) - first
            self.limit = published + done + AHEAD


async def leader_of(cluster: NatsCluster) -> str:
    client = await nats.connect(cluster.urls)
    try:
        info = await client.jetstream().stream_info(f"crucible-work-{STREAM.name}")
    finally:
        await client.close()
    assert info.cluster is not None and info.cluster.leader is not None
    return info.cluster.leader


async def story(cluster: NatsCluster, workers: list[WorkerProcess]) -> dict[str, int]:
    async with (
        asyncio.timeout(PATIENCE.total_seconds()),
        AsyncPublisher(cluster.urls, stream=STREAM, timeout=PATIENCE) as publisher,
    ):
        load = Load(publisher)
        async with asyncio.TaskGroup() as feeders:
            for id in load.deposits:
                feeders.create_task(load.feed(id))
            await load.act(workers)

            busiest = max(workers, key=WorkerProcess.applied)
            busiest.kill()
            workers.remove(busiest)
            print(f"{load.total:6,} deposits published: SIGKILL to the busiest worker")
            await load.act(workers)

            cluster.kill(leader := await leader_of(cluster))
            print(
                f"{load.total:6,} deposits published: SIGKILL to the leader, {leader}"
            )
            await load.act(workers)
            load.is_ending = True
        print(f"{load.total:6,} deposits published: closing the accounts")
        await publisher.wait(timeout=PATIENCE)
        if aside := await publisher.set_aside():
            raise SystemExit(f"messages were set aside: {aside}")
        return load.deposits


def main() -> None:
    logging.getLogger("crucible.nats").setLevel(logging.ERROR)  # a server is to die
    with ExitStack() as stack:
        cluster = stack.enter_context(NatsCluster())
        url = stack.enter_context(Postgres()).url
        store = stack.enter_context(open_store(url))
        workers = [
            stack.enter_context(WorkerProcess(url, cluster.urls)) for _ in range(3)
        ]
        for worker in workers:
            worker.applied()
        print("PostgreSQL, three NATS servers and three workers are up")
        published = asyncio.run(story(cluster, workers))
        if found := list(faults(store, published)):
            raise SystemExit("\n".join(found))
    print(
        f"all {sum(published.values()):,} deposits to {ACCOUNTS} accounts were applied "
        "exactly once and in order"
    )
