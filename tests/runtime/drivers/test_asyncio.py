"""`AsyncHost` in real time. Each test also shows that no task is left behind."""

import asyncio
import functools
import threading
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, final, forge, invoke, on, state

ECHO = forge("m", state("a", on("say", do=["data", "data"]))).quench(
    {"data": lambda c, e: e.data}
)
SERVICE = forge(
    "m",
    state(
        "busy",
        invoke("work", on_done="ok"),
        on("ok", to="done", assign="keep"),
        on("item"),
        on("again", to="busy", reenter=True),
        on("stop", to="stopping"),
    ),
    state("stopping", after("1ms", to="done")),
    final("done"),
)


def serving(work, **options):
    machine = SERVICE.quench({"work": work, "keep": lambda c, event: event.data})
    return rt.AsyncHost(machine.cast(), **options)


def on_a_loop(test):
    @functools.wraps(test)
    def run(**fixtures):
        async def main():
            async with asyncio.timeout(30):
                await test(**fixtures)
            assert asyncio.all_tasks() == {asyncio.current_task()}

        asyncio.run(main(), debug=True)

    return run


class Gate:
    """An effect handler that waits to be let through."""

    def __init__(self):
        self.entered, self.open, self.seen = asyncio.Event(), asyncio.Event(), []

    async def __call__(self, effect):
        self.entered.set()
        await self.open.wait()
        self.seen.append(effect)


@on_a_loop
async def test_leaving_a_state_cancels_its_task_and_timers_run_on_the_loop():
    started, cancelled = asyncio.Event(), asyncio.Event()

    async def work(context, input):
        started.set()
        try:
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            cancelled.set()
            raise

    async with serving(work) as host:
        await started.wait()
        await host.send("stop")
        await cancelled.wait()
        assert (await host.wait_for()).current == "done"


@on_a_loop
async def test_a_service_that_ignores_its_cancellation_is_stale():
    runs = asyncio.Queue()

    async def work(context, input):
        runs.put_nowait((future := asyncio.Future(), asyncio.current_task()))
        try:
            return await future
        except asyncio.CancelledError:
            return "stale"

    async with serving(work) as host:
        _, old = await runs.get()
        await host.send("again")
        await old
        assert host.instance.state == "busy"
        (await runs.get())[0].set_result("fresh")
        assert (await host.wait_for("done")).context == "fresh"


@on_a_loop
async def test_a_blocking_service_has_a_thread_which_close_waits_for():
    loop, started, log = asyncio.get_running_loop(), asyncio.Event(), []

    def work(context, input):
        loop.call_soon_threadsafe(started.set)
        log.append(
            (
                rt.cancellation().wait(30),
                threading.current_thread() is threading.main_thread(),
            )
        )

    async with serving(work):
        await started.wait()
    assert log == [(True, False)]


@on_a_loop
async def test_a_stream_that_never_waits_lets_other_tasks_run():
    flowing = asyncio.Event()

    async def work(context, input):
        while True:
            yield "item"
            flowing.set()

    async with serving(work) as host:
        await flowing.wait()
        assert (await host.send("stop")).state == "stopping"


@on_a_loop
async def test_concurrent_senders_are_handled_whole_and_in_order():
    seen = []

    async def handler(effect):
        await asyncio.sleep(0)
        seen.append(effect)

    async with rt.AsyncHost(ECHO.cast(), on_effect=handler) as host:
        steps = await asyncio.gather(*[host.send("say", n) for n in range(300)])
    assert (
        [step.effects[0] for step in steps]
        == seen[::2]
        == seen[1::2]
        == list(range(300))
    )


@on_a_loop
async def test_a_cancelled_caller_is_cancelled_and_leaves_no_step_half_done():
    gate = Gate()
    async with rt.AsyncHost(ECHO.cast(), on_effect=gate) as host:
        first = asyncio.create_task(host.send("say", "fired"))
        await gate.entered.wait()
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(host.send("say", "withdrawn"), 0.001)
        first.cancel()
        with pytest.raises(asyncio.CancelledError):
            await first
        gate.open.set()
    assert gate.seen == ["fired", "fired"]


@on_a_loop
async def test_a_timeout_around_wait_for_or_the_whole_host_is_not_swallowed():
    async def work(context, input):
        await asyncio.Event().wait()

    with pytest.raises(TimeoutError) as raised:
        async with asyncio.timeout(0.001), serving(work) as host:
            await host.wait_for("done")
    assert (type(raised.value), host.closed) == (TimeoutError, True)
    async with serving(work) as host:
        with pytest.raises(rt.WaitTimeoutError):
            await host.wait_for("done", timeout=timedelta(0))


@on_a_loop
async def test_handlers_can_send_to_their_own_host_and_through_another():
    seen = []

    async def handler(effect):
        seen.append(effect)
        if len(seen) == 1:
            assert await asyncio.wait_for(host.send("say", "own"), 30) is None
            await other.send("say", "there")

    async def answer(effect):
        await host.send("say", "back")

    async with (
        rt.AsyncHost(ECHO.cast(), on_effect=handler) as host,
        rt.AsyncHost(ECHO.cast(), on_effect=answer) as other,
    ):
        await host.send("say", "first")
    assert seen == ["first"] * 2 + ["own"] * 2 + ["back"] * 4


@on_a_loop
async def test_a_full_queue_raises_on_the_loop_and_holds_up_other_threads():
    gate = Gate()
    async with rt.AsyncHost(ECHO.cast(), on_effect=gate, capacity=1) as host:
        host.post("say", 1)
        host.post("say", 2)
        with pytest.raises(rt.MailboxFullError):
            host.post("say", "no room")
        gate.open.set()
        await asyncio.to_thread(host.post, "say", 3)
        assert gate.seen == [1, 1, 2, 2, 3, 3]


@on_a_loop
async def test_closing_past_a_stuck_handler_reports_what_was_left_undone():
    gate, errors = Gate(), []
    host = rt.AsyncHost(ECHO.cast(), on_effect=gate, on_error=errors.append)
    senders = [asyncio.create_task(host.send("say", n)) for n in (1, 2)]
    await gate.entered.wait()
    host.post("say", 3)
    await host.close(timeout=timedelta(milliseconds=50))
    step, refusal = await asyncio.gather(*senders, return_exceptions=True)
    assert (step.effects, type(refusal)) == ((1, 1), rt.HostClosedError)
    assert [type(error) for error in errors] == [
        rt.EffectError,
        rt.EffectError,
        rt.DeliveryError,
    ]


def test_a_host_made_outside_a_loop_starts_inside_one():
    async def work(context, input):
        return "ran"

    host = serving(work)

    async def main():
        async with host:
            return await host.wait_for()

    assert asyncio.run(main()).context == "ran"


@on_a_loop
async def test_closing_under_a_stream_handles_every_effect_that_was_made():
    made, handled = [], []

    async def work(context, input):
        while True:
            yield "go"

    async def handler(effect):
        await asyncio.sleep(0)
        handled.append(effect)

    chart = forge("m", state("a", invoke("work"), on("go", do="make")))
    machine = chart.quench({"work": work, "make": lambda c, e: made.append(1) or 1})
    for turns in range(12):
        async with rt.AsyncHost(machine.cast(), on_effect=handler):
            for _ in range(turns):
                await asyncio.sleep(0)
    assert handled == made != []


@on_a_loop
async def test_a_task_that_a_handler_starts_can_send():
    tasks = []

    def handler(effect):
        if effect == "task":
            tasks.append(asyncio.create_task(host.send("say", "from a task")))
            return tasks[-1]
        return (
            asyncio.gather(host.send("say", "gathered")) if effect == "gather" else None
        )

    async with rt.AsyncHost(ECHO.cast(), on_effect=handler) as host:
        await host.send("say", "gather")
        await host.send("say", "task")
        assert [step.ok for step in await asyncio.gather(*tasks)] == [True, True]


@on_a_loop
async def test_another_task_cannot_take_a_snapshot_in_mid_step():
    gate = Gate()
    async with rt.AsyncHost(ECHO.cast(), on_effect=gate) as host:
        host.post("say", 1)
        with pytest.raises(rt.SnapshotError, match="snapshot_in_turn"):
            host.snapshot()
        gate.open.set()
        assert ((await host.snapshot_in_turn()).current, gate.seen) == ("a", [1, 1])
