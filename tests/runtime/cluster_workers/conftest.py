import itertools
from contextlib import ExitStack
from dataclasses import replace
from datetime import timedelta

import pytest

from crucible_gen.dsl import forge, on, state
from crucible_runtime import Backoff, nats_link
from crucible_runtime.cluster.workers import Publisher, StreamWorker, WorkStream
from crucible_runtime.durable import Runner, open_store
from tests.support.nats import Nats

NUMBERS = itertools.count()


@pytest.fixture(scope="package")
def server():
    with Nats() as server:
        yield server


@pytest.fixture(scope="package")
def door_chart():
    """A door notes who enters, and refuses them while it is shut."""
    return forge(
        "door",
        state("shut", on("open", to="ajar"), on("knock", assign="note")),
        state("ajar", on("enter", assign="note"), on("knock", assign="note")),
        first_context=[],
    )


@pytest.fixture(scope="package")
def door(door_chart):
    return door_chart.quench({"note": lambda seen, event: [*seen, event.data]})


class Rig:
    """A stream and a store of one test's own."""

    def __init__(self, server, door, stack):
        self.url, self.door, self._stack = server.url, door, stack
        self.stream = WorkStream(
            f"test-{next(NUMBERS)}", partitions=2, size_limit=20_000
        )
        self.store = open_store("memory:")
        self._publisher = None

    def resize(self, partitions):
        self.stream = replace(self.stream, partitions=partitions)

    @property
    def publisher(self):
        if self._publisher is None:
            publisher = Publisher(self.url, stream=self.stream)
            self._publisher = self._stack.enter_context(publisher)
        return self._publisher

    def runner(self, machine=None, store=None, **options):
        runner = Runner(machine or self.door, store or self.store, **options)
        return self._stack.enter_context(runner)

    def worker(self, *runners, **options):
        options.setdefault("retry", Backoff(2, timedelta(0), timedelta(0)))
        runners = runners or [self.runner()]
        worker = StreamWorker(self.url, *runners, stream=self.stream, **options)
        return self._stack.enter_context(worker)

    def raw(self, payload, partition=0):
        """With no message id, which is as if JetStream had forgotten it."""
        client = self.publisher._inner._opened.js
        nats_link.run(client.publish(self.stream._subject(partition), payload))

    def seen(self, id):
        self.publisher.wait()
        return self.runner().load(id).instance.context

    def reasons(self):
        self.publisher.wait()
        return [message.reason for message in self.publisher.set_aside()]


@pytest.fixture
def rig(server, door):
    with ExitStack() as stack:
        yield Rig(server, door, stack)
