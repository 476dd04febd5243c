"""Messages that can be applied, from the publisher to the journal."""

import asyncio
import json
import queue
import threading
from datetime import timedelta
from decimal import Decimal

import pytest

from crucible_gen.dsl import after, final, forge, invoke, on, state
from crucible_runtime.cluster.workers import (
    AsyncPublisher,
    EncodingError,
    MessageTooLargeError,
    StreamWorker,
)
from examples.order import behaviors, order_machine
from examples.order.models import Item, Order

IDS = ["", " ", "a.b", "*", ">", "é😀", "\ud83d\ude00", "😀", "\0\r\n", "x" * 9000]


def test_several_workers_keep_each_instance_in_order(rig):
    workers = [rig.worker() for _ in range(3)]

    async def publish():
        async with AsyncPublisher(rig.url, stream=rig.stream) as publisher:
            calls = [publisher.start(rig.door, id) for id in IDS]
            calls += [
                publisher.fire("door", id, "knock", n) for n in range(20) for id in IDS
            ]
            await asyncio.gather(*calls)

    asyncio.run(publish())
    assert [rig.seen(id) for id in IDS] == [list(range(20))] * len(IDS)
    assert sum(worker.counts["applied"] for worker in workers) == 21 * len(IDS)


def test_a_repeat_does_nothing_even_once_jetstream_has_forgotten_it(rig):
    rig.resize(1)
    rig.publisher.start("door", "a", ["first"])
    for id in "aab":
        assert rig.publisher.fire("door", id, "knock", 1, key="k") == "k"
    assert rig.publisher.backlog() == 3  # a key counts within its instance
    names = {"v": 1, "machine": "door", "id": "a", "key": "k"}
    rig.raw(json.dumps(names | {"kind": "event", "event": "knock", "data": 2}).encode())
    rig.publisher.start("door", "a", ["second"])
    worker = rig.worker()
    assert rig.seen("a") == ["first", 1]
    assert worker.counts == {"applied": 2, "repeated": 2, "set aside": 1}


def test_typed_values_go_through_the_codecs(rig):
    machine, tea = order_machine.quench(behaviors), Item("tea", Decimal("4.50"))
    orders = rig.runner(machine)
    rig.worker(rig.runner(), orders)
    rig.publisher.start(machine, "a", Order(total=Decimal(1)))
    rig.publisher.fire(machine, "a", "add", tea)
    rig.publisher.fire("order", "a", "add", {"sku": "tea", "price": "4.50"})
    assert rig.reasons() == []
    assert orders.load("a").instance.context == Order((tea, tea), Decimal(10))


def test_what_cannot_be_published_raises_and_sends_nothing(rig):
    machine, publisher = order_machine.quench(behaviors), rig.publisher
    for error, call, *arguments in [
        (EncodingError, publisher.fire, machine, "a", "add", "tea"),
        (EncodingError, publisher.fire, "door", "a", "knock", object()),
        (EncodingError, publisher.fire, "door", "a", "knock", float("nan")),
        (EncodingError, publisher.start, machine, "a", object()),
        (EncodingError, publisher.start, rig.door, "a", Order()),
        (MessageTooLargeError, publisher.fire, "door", "a", "knock", "x" * 20_000),
        (TypeError, publisher.fire, "door", 1, "knock"),
        (TypeError, publisher.fire, "door", "a", None),
        (TypeError, publisher.start, order_machine, "a"),
    ]:
        with pytest.raises(error):
            call(*arguments)
    assert publisher.backlog() == 0


def test_a_worker_does_timers_services_and_effects(rig):
    chart = forge(
        "errand",
        state("idle", on("go", to="waiting")),
        state("waiting", after(timedelta(milliseconds=1), to="asking")),
        state("asking", invoke("ask", on_done="told"), on("told", to="end", do="tell")),
        final("end"),
    )
    machine = chart.quench({"ask": lambda c, i: 42, "tell": lambda c, e: e.data})
    effects = queue.SimpleQueue()
    rig.worker(rig.runner(machine, on_effect=effects.put, defer=True))
    rig.publisher.start(machine, "a")
    rig.publisher.fire(machine, "a", "go")
    assert effects.get(timeout=60) == 42


@pytest.mark.parametrize("cache, loads", [(2, 0), (1, 6), (0, 6)])
def test_the_cache_spares_replays_and_is_bounded(rig, cache, loads):
    rig.resize(1)
    worker = rig.worker(cache=cache)
    for id in "ab":
        rig.publisher.start("door", id)
    for id in "ababab":
        rig.publisher.fire("door", id, "knock", id)
    assert rig.seen("b") == ["b"] * 3
    assert worker.counts["loaded"] == loads


def test_a_cached_handle_yields_to_another_writer(rig):
    rig.worker()
    rig.publisher.start("door", "a")
    rig.publisher.wait()
    rig.runner().fire("a", "open")
    rig.publisher.fire("door", "a", "enter", "guest")
    assert rig.seen("a") == ["guest"]


def test_run_returns_when_it_is_stopped(rig):
    worker = StreamWorker(rig.url, rig.runner(), stream=rig.stream)
    thread = threading.Thread(target=worker.run)
    thread.start()
    try:
        rig.publisher.start("door", "a")
        assert rig.seen("a") == []
    finally:
        worker.stop()
        thread.join(60)
    assert not thread.is_alive()
    with pytest.raises(RuntimeError, match="once"):
        worker.start()
