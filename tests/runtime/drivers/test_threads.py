"""`Host` in real time, with real threads. Nothing here sleeps: threads meet at events."""

import asyncio
import gc
import queue
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, final, forge, invoke, on, state
from tests.support.alone import alone

WAIT = 30
ECHO = forge("m", state("a", on("say", do="data"))).quench(
    {"data": lambda c, event: event.data}
)
SERVICE = forge(
    "m",
    state(
        "busy",
        invoke("work", on_done="ok"),
        on("ok", to="done", assign="keep"),
        on("item"),
        on("again", to="busy", reenter=True),
        on("stop", to="stopped"),
    ),
    final("done"),
    final("stopped"),
)


def serving(work):
    return rt.Host(
        SERVICE.quench({"work": work, "keep": lambda c, event: event.data}).cast()
    )


def test_eight_threads_lose_and_duplicate_nothing():
    seen = []

    def sender(number):
        call = host.send if number % 2 else host.post
        for count in range(10_000):
            call("say", (number, count))

    with (
        rt.Host(ECHO.cast(), on_effect=seen.append, capacity=50) as host,
        ThreadPoolExecutor(8) as pool,
    ):
        list(pool.map(sender, range(8)))
    assert len(seen) == 80_000
    for number in range(8):
        assert [count for who, count in seen if who == number] == list(range(10_000))


def test_a_sender_waits_for_a_busy_host_or_gives_up_with_its_event():
    entered, release, seen = threading.Event(), threading.Event(), []

    def handler(effect):
        seen.append(effect)
        entered.set()
        assert release.wait(WAIT)

    with (
        rt.Host(ECHO.cast(), on_effect=handler, capacity=2) as host,
        ThreadPoolExecutor() as pool,
    ):
        pool.submit(host.send, "say", "first")
        assert entered.wait(WAIT)
        host.post("say", "second")
        host.post("say", "third")
        for call in host.post, host.send:
            with pytest.raises(rt.MailboxFullError) as raised:
                call("say", "no room", timeout=timedelta(0))
            assert raised.value.event == ("say", "no room")
        waiting = pool.submit(host.send, "say", "fourth")
        release.set()
        assert waiting.result(WAIT).effects == ("fourth",)
    assert seen == ["first", "second", "third", "fourth"]


def test_two_hosts_whose_handlers_send_to_each_other_do_not_deadlock():
    meet, seen = threading.Barrier(2), []

    def handler(other):
        if other == "reply":
            seen.append(other)
        else:
            meet.wait(WAIT)
            pair[other].send("say", "reply")

    pair = [rt.Host(ECHO.cast(), on_effect=handler) for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        for sent in [pool.submit(pair[n].send, "say", 1 - n) for n in (0, 1)]:
            sent.result(WAIT)
    assert seen == ["reply", "reply"]


def test_a_timer_racing_an_event_gives_one_transition(patience):
    machine = forge(
        "m",
        state("idle", on("arm", to="armed")),
        state(
            "armed",
            after("20us", to="idle", assign="count"),
            on("beat", to="idle", assign="count"),
        ),
    ).quench({"count": lambda n, event: n + 1})
    with rt.Host(machine.cast(0)) as host:
        for round in range(1, 500):
            host.send("arm")
            if round % 3:
                host.send("beat")
            assert host.wait_for("idle", timeout=patience).context == round


def threads_of_many_hosts():
    machine = forge(
        "m",
        state("a", after("1h", to="b"), on("soon", to="c")),
        state("c", after("1ms", to="b")),
        final("b"),
    ).quench()
    hosts = [rt.Host(machine.cast()) for _ in range(2000)]
    waiting = threading.active_count()
    hosts[7].send("soon")
    reached = hosts[7].wait_for(timeout=timedelta(seconds=WAIT)).current
    for host in hosts:
        host.close()
    return waiting, reached, threading.active_count()


def test_many_hosts_share_one_timer_thread():
    assert alone(threads_of_many_hosts) == [2, "b", 1]


def blocks_kept_by_timers(count):
    machine = forge(
        "m", state("a", after("1h", to="a"), on("again", to="a", reenter=True))
    ).quench()

    def blocks_after(cycles):
        for _ in range(cycles):
            host.send("again")
        gc.collect()
        return sys.getallocatedblocks()

    with rt.Host(machine.cast(), clock=rt.SystemClock()) as host:
        warm = blocks_after(1000)
        return blocks_after(count) - warm


def test_a_million_timers_armed_and_cancelled_leave_memory_flat():
    assert alone(blocks_kept_by_timers, 1_000_000) < 500


def test_the_result_of_an_earlier_visit_is_dropped_and_its_thread_is_told(patience):
    runs = queue.Queue()

    def work(context, input):
        runs.put(
            (answer := queue.Queue(), rt.cancellation(), threading.current_thread())
        )
        return answer.get(timeout=WAIT)

    with serving(work) as host:
        old, old_cancelled, old_thread = runs.get(timeout=WAIT)
        host.send("again")
        new, new_cancelled, _ = runs.get(timeout=WAIT)
        assert (old_cancelled.is_set(), new_cancelled.is_set()) == (True, False)
        old.put("stale")
        old_thread.join(WAIT)
        assert host.instance.state == "busy"
        new.put("fresh")
        assert host.wait_for("done", timeout=patience).context == "fresh"


def test_an_async_service_is_really_cancelled_and_close_waits_for_it():
    started, log = threading.Event(), []

    async def work(context, input):
        try:
            started.set()
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            log.append("cancelled")
            raise

    with serving(work):
        assert started.wait(WAIT)
    assert log == ["cancelled"]


def test_a_stream_that_never_pauses_does_not_keep_senders_out():
    flowing = threading.Event()

    def work(context, input):
        while True:
            yield "item"
            flowing.set()

    with serving(work) as host:
        assert flowing.wait(WAIT)
        assert host.send("stop").state == "stopped"


def test_closing_wakes_a_waiter_and_reports_a_service_that_will_not_end():
    release, errors, threads = threading.Event(), [], queue.Queue()

    def work(context, input):
        threads.put(threading.current_thread())
        release.wait(WAIT)

    host = rt.Host(
        SERVICE.quench({"work": work, "keep": lambda c, e: c}).cast(),
        on_error=errors.append,
    )
    watching = threading.Event()
    with ThreadPoolExecutor() as pool:
        waiter = pool.submit(host.wait_for, lambda instance: watching.set())
        assert watching.wait(WAIT)
        host.snapshot()  # the waiter has given up its turn
        host.close(timeout=timedelta(0))
        assert type(waiter.exception(WAIT)) is rt.HostClosedError
    assert "still running after close" in str(*errors)
    release.set()
    threads.get(timeout=WAIT).join(WAIT)


def test_an_interrupt_in_a_handler_loses_no_effect_and_frees_the_host():
    machine = forge("m", state("a", on("go", do=["one", "two"]), on("noop"))).quench(
        {"one": lambda c, e: 1, "two": lambda c, e: 2}
    )
    seen = []

    def handler(effect):
        seen.append(effect)
        if effect == 1:
            raise KeyboardInterrupt

    with rt.Host(machine.cast(), on_effect=handler) as host:
        with pytest.raises(KeyboardInterrupt):
            host.send("go")
        assert host.send("noop").ok
    assert seen == [1, 2]


def test_an_async_handler_is_refused_with_a_pointer():
    async def handler(effect): ...

    errors = []
    rt.Host(ECHO.cast(), on_effect=handler, on_error=errors.append).send("say", 1)
    assert "use AsyncHost" in str(*errors)


def test_timeouts_that_race_the_hand_over_wedge_and_lose_nothing():
    handled, interval = [], sys.getswitchinterval()

    def sender(number):
        taken = 0
        for count in range(1500):
            with suppress(rt.MailboxFullError):
                taken += host.send(
                    "say", 1, timeout=timedelta(microseconds=count % 50)
                ).ok
        return taken

    sys.setswitchinterval(1e-6)
    try:
        host = rt.Host(ECHO.cast(), on_effect=lambda e: handled.append(host.snapshot()))
        with host, ThreadPoolExecutor(6) as pool:
            assert sum(pool.map(sender, range(6), timeout=WAIT)) == len(handled) > 0
    finally:
        sys.setswitchinterval(interval)


def test_a_sender_is_not_kept_for_ever_by_other_peoples_posts():
    returned = threading.Event()

    def handler(effect):
        if not returned.is_set():  # there is always one more
            pool.submit(host.post, "say", 1).result(WAIT)

    with ThreadPoolExecutor(1) as pool, rt.Host(ECHO.cast(), on_effect=handler) as host:
        assert host.send("say", 1).ok
        returned.set()


def test_an_interrupt_does_not_strand_the_events_behind_it():
    def handler(effect):
        if effect == "first":
            pool.submit(host.post, "say", "second").result(WAIT)
            raise KeyboardInterrupt
        handled.set()

    handled = threading.Event()
    with ThreadPoolExecutor(1) as pool, rt.Host(ECHO.cast(), on_effect=handler) as host:
        with pytest.raises(KeyboardInterrupt):
            host.send("say", "first")
        assert handled.wait(WAIT)


def test_timeouts_hold_behind_a_stuck_handler():
    entered, release, errors = threading.Event(), threading.Event(), []
    host = rt.Host(
        ECHO.cast(),
        on_effect=lambda e: entered.set() or release.wait(WAIT),
        on_error=errors.append,
    )
    with ThreadPoolExecutor() as pool:
        pool.submit(host.send, "say", 1)
        assert entered.wait(WAIT)
        with pytest.raises(rt.WaitTimeoutError, match="busy"):
            host.wait_for(timeout=timedelta(0))
        host.close(timeout=timedelta(0))
        assert (host.closed, type(*errors)) == (True, TimeoutError)
        release.set()
