"""Stores that fail, and workers that stall at the worst moment."""

import asyncio
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import timedelta

import pytest

from crucible_runtime import nats_link
from crucible_runtime.cluster.workers import Publisher, jetstream
from crucible_runtime.durable import OutcomeUnknownError, StoreError
from tests.support.nodes import until

SHORT = timedelta(milliseconds=200)


class Stall:
    """Stops one worker once, as a frozen process: it says and asks nothing meanwhile."""

    def __init__(self):
        self.worker = None
        self.reached, self.released = threading.Event(), threading.Event()

    def freeze(self):
        if self.worker is not None and not self.reached.is_set():
            self.reached.set()
            assert self.released.wait(60)


@pytest.fixture
def stall(rig, monkeypatch):
    from crucible_runtime.cluster.workers.jetstream_pulling import Lane

    stall, renew = Stall(), Lane.renew

    async def renew_unless_frozen(lane, seconds):
        is_own = stall.worker and lane._decider._counts is stall.worker.counts
        if not (is_own and stall.reached.is_set()):
            await renew(lane, seconds)

    monkeypatch.setattr(Lane, "renew", renew_unless_frozen)
    rig.resize(1)
    yield stall
    stall.released.set()


class Hooked:
    """A store that calls a function in place of one of its methods."""

    def __init__(self, store, **hooks):
        self._store = store
        vars(self).update(hooks)

    def __getattr__(self, name):
        return getattr(self._store, name)


def stalling_before(method, rig, stall):
    def hook(*arguments):
        stall.freeze()
        return getattr(rig.store, method)(*arguments)

    return Hooked(rig.store, **{method: hook})


def overtake(rig, stall, *events):
    """Another worker does the stalled message and these. Then the stalled one wakes."""
    assert stall.reached.wait(60)
    rig.worker(ack_wait=SHORT)
    for event in events:
        rig.publisher.fire("door", "a", *event)
    rig.publisher.wait()
    stall.released.set()
    stall.worker.stop()


@pytest.mark.parametrize("method", ["load", "find_key", "commit"])
def test_a_stalled_worker_does_not_apply_its_event_again(rig, stall, method):
    rig.runner().start("a")
    store = stalling_before(method, rig, stall)
    stall.worker = rig.worker(rig.runner(store=store), ack_wait=SHORT)
    rig.publisher.fire("door", "a", "knock", 1)
    overtake(rig, stall, ("knock", 2))
    assert (rig.seen("a"), rig.reasons()) == ([1, 2], [])
    assert stall.worker.counts["applied"] == 0


@pytest.mark.parametrize("method", ["load", "find_key", "entries"])
def test_a_stalled_worker_does_not_apply_a_refused_event_late(rig, stall, method):
    rig.runner().start("a")
    store = stalling_before(method, rig, stall)
    stall.worker = rig.worker(rig.runner(store=store), ack_wait=SHORT)
    rig.publisher.fire("door", "a", "enter", "early")
    overtake(rig, stall, ("open",), ("enter", "late"))
    assert (rig.seen("a"), rig.reasons()) == (["late"], ["refused"])


def test_nor_one_that_stalls_just_after_it_has_found_no_record(rig, stall, monkeypatch):
    has = jetstream.Link.has

    async def has_and_freeze(link, mark):
        found = await has(link, mark)
        await asyncio.to_thread(stall.freeze)
        return found

    monkeypatch.setattr(jetstream.Link, "has", has_and_freeze)
    rig.runner().start("a")
    stall.worker = rig.worker(ack_wait=SHORT)
    rig.publisher.fire("door", "a", "enter", "early")
    overtake(rig, stall, ("open",), ("enter", "late"))
    assert (rig.seen("a"), rig.reasons()) == (["late"], ["refused"])


def test_what_one_worker_applies_and_another_fails_on_is_not_listed(
    rig, stall, door_chart
):
    rig.runner().start("a")
    store = stalling_before("commit", rig, stall)
    stall.worker = rig.worker(rig.runner(store=store), ack_wait=SHORT)
    rig.publisher.fire("door", "a", "knock", 1)
    assert stall.reached.wait(60)
    broken = door_chart.quench({"note": lambda seen, event: 1 / 0})
    rig.worker(rig.runner(broken), ack_wait=SHORT)
    assert rig.reasons() == ["failed"]
    stall.released.set()
    stall.worker.stop()
    assert (rig.seen("a"), rig.reasons()) == ([1], [])


def test_a_message_is_acknowledged_only_after_its_commit(rig):
    backlog = Future()

    def commit(change):
        backlog.set_result(rig.publisher.backlog())
        rig.store.commit(change)

    rig.publisher.start("door", "a")
    rig.worker(rig.runner(store=Hooked(rig.store, commit=commit)))
    assert (backlog.result(60), rig.seen("a")) == (1, [])


def test_a_store_that_fails_is_waited_for_in_order(rig):
    faults = iter([None, "down", "down", "down", "down", "landed", None, "landed"])

    def commit(change):
        if (fault := next(faults, None)) == "down":
            raise StoreError("it is down")
        rig.store.commit(change)
        if fault:
            raise OutcomeUnknownError("the answer was lost")

    rig.publisher.start("door", "a")
    for number in range(5):
        rig.publisher.fire("door", "a", "knock", number)
    rig.worker(rig.runner(store=Hooked(rig.store, commit=commit)))
    assert (rig.seen("a"), rig.reasons()) == (list(range(5)), [])


def test_a_publish_whose_answer_is_lost_is_stored_once_and_not_overtaken(
    rig, monkeypatch
):
    rig.publisher.start("door", "a")
    inner = rig.publisher._inner
    publish, faults = inner._opened.js.publish, iter(["unsent", "unanswered"])

    async def unreliable(*arguments, **options):
        if (fault := next(faults, None)) != "unsent":
            answer = await publish(*arguments, **options)
        if fault:
            raise TimeoutError
        return answer

    async def both():
        await asyncio.gather(*(inner.fire("door", "a", "knock", n) for n in (1, 2)))

    monkeypatch.setattr(inner._opened.js, "publish", unreliable)
    nats_link.run(both())
    assert rig.publisher.backlog() == 3
    rig.worker()
    assert rig.seen("a") == [1, 2]


def test_a_worker_with_no_thread_left_sets_nothing_aside(rig, caplog, monkeypatch):
    """Pools take no work once the main thread has ended, and others may run on."""

    class Ended(ThreadPoolExecutor):
        def submit(self, *arguments):
            raise RuntimeError("cannot schedule new futures after interpreter shutdown")

    rig.publisher.start("door", "a")
    with monkeypatch.context() as patch:
        patch.setattr(
            "crucible_runtime.cluster.workers.worker.ThreadPoolExecutor", Ended
        )
        worker = rig.worker()
    until(lambda: "waits to try again" in caplog.text)
    worker.stop()
    rig.worker()
    assert (rig.reasons(), rig.seen("a")) == ([], [])


def test_a_worker_goes_on_with_a_stream_that_is_made_again(rig, caplog):
    rig.worker(ack_wait=SHORT)
    js = rig.publisher._inner._opened.js
    nats_link.run(js.delete_stream(f"crucible-work-{rig.stream.name}"))
    until(lambda: "gets no messages" in caplog.text)
    with Publisher(rig.url, stream=rig.stream) as publisher:
        publisher.start("door", "a", ["again"])
    assert rig.seen("a") == ["again"]
