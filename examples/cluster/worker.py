"""One worker process: python -m examples.cluster.worker STORE_URL NATS_URL..."""

import logging
import sys
from datetime import timedelta

from crucible_runtime.cluster.workers import StreamWorker, WorkStream
from crucible_runtime.durable import Runner, open_store

from . import account_machine, behaviors

MACHINE = account_machine.quench(behaviors)
STREAM = WorkStream("accounts", partitions=8, replicas=3)


def main(store_url: str, *servers: str) -> None:
    """It answers each line of input with how many messages it has applied."""
    logging.getLogger("crucible").setLevel(logging.ERROR)  # a server is to die
    with (
        open_store(store_url) as store,
        Runner(MACHINE, store, defer=True) as accounts,
        StreamWorker(
            servers, accounts, stream=STREAM, ack_wait=timedelta(seconds=1)
        ) as worker,
    ):
        for _ in sys.stdin:  # which ends if the parent does
            print(worker.counts["applied"], flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
