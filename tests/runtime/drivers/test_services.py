import asyncio
import sys

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import final, forge, invoke, on, ref, state

CHART = forge(
    "m",
    state("idle", on("go", to="busy", assign="keep")),
    state(
        "busy",
        invoke(ref("work", times=2), input={"n": [3]}, on_done="ok", on_error="bad"),
        on("ok", to="done", assign="keep"),
        on("bad", to="idle", assign="keep"),
        on("item", assign="keep"),
        on("enough", to="idle"),
        on("again", to="busy", reenter=True),
    ),
    final("done"),
)


def cast(work):
    return CHART.quench({"work": work, "keep": lambda kept, e: (*kept, e.data)}).cast(
        ()
    )


def plain(context, input, *, times):
    return context, input["n"] * times


async def coroutine(context, input, *, times):
    await asyncio.sleep(0)
    return plain(context, input, times=times)


@pytest.mark.parametrize(
    "work", [plain, coroutine, lambda c, i, times: coroutine(c, i, times=times)]
)
def test_a_result_is_the_data_of_the_done_event(hosts, work):
    host = hosts(cast(work))
    assert host.send("go", "x").state == "busy"
    assert (host.instance.state, host.instance.context) == (
        "done",
        ("x", (("x",), [3, 3])),
    )


async def raises_later(context, input, *, times):
    raise KeyError("no")


@pytest.mark.parametrize("work", [lambda c, i, times: {}["no"], raises_later])
def test_an_exception_is_the_data_of_the_error_event(hosts, work):
    host = hosts(cast(work))
    host.send("go")
    assert (host.instance.state, repr(host.instance.context[-1])) == (
        "idle",
        "KeyError('no')",
    )


def test_a_service_whose_own_await_is_cancelled_has_failed(hosts):
    async def work(context, input, *, times):
        future = asyncio.get_running_loop().create_future()
        future.cancel()
        await future

    host = hosts(cast(work))
    host.send("go")
    assert host.instance.state == "idle"


@pytest.mark.parametrize("on_error", [None, "nobody listens"])
def test_a_failure_that_no_transition_takes_is_reported(hosts, on_error):
    chart = forge(
        "m", state("a", invoke("work", on_error=on_error), on("go", to="b")), state("b")
    )
    host = hosts(chart.quench({"work": lambda context, input: 1 / 0}).cast())
    (error,) = hosts.taken_errors()
    assert (type(error), error.src, type(error.__cause__)) == (
        rt.ServiceError,
        "work",
        ZeroDivisionError,
    )
    assert host.send("go").state == "b"


@pytest.mark.parametrize("is_async", [False, True])
def test_an_endless_stream_is_closed_when_its_state_is_left(hosts, is_async):
    log = []

    def stream(context, input, *, times):
        try:
            for count in range(10**9):
                yield rt.Event("item", count) if count < 3 else "enough"
        finally:
            log.append(count)

    async def async_stream(context, input, *, times):
        source = stream(context, input, times=times)
        try:
            for item in source:
                yield item
        finally:
            await asyncio.sleep(0)
            source.close()

    host = hosts(cast(async_stream if is_async else stream))
    host.send("go")
    assert (host.instance.state, host.instance.context) == ("idle", (None, 0, 1, 2))
    assert log[0] in (3, 4)


def test_a_generator_ends_with_its_return_value_and_must_yield_events(hosts):
    def work(context, input, *, times):
        yield context[-1]
        return "end"

    host = hosts(cast(work))
    host.send("go", 1.5)
    assert "yields an Event" in str(host.instance.context[-1])
    host.send("go", "item")
    assert host.instance.context[-2:] == (None, "end")


def test_a_held_service_is_ended_by_the_test(hosts):
    host = hosts(cast(plain), hold=["work"])
    host.send("go")
    assert host.actor().services == ("m:busy:invoke:0",)
    host.fail("work", OSError("down"))
    with pytest.raises(rt.NotRunningError):
        host.settle("work")
    host.send("go")
    host.settle("m:busy:invoke:0", 7)
    assert (host.instance.state, host.instance.context[-1]) == ("done", 7)


def test_a_service_that_the_same_step_stops_is_never_called(hosts):
    chart = forge(
        "m",
        state("a", on("go", to="b", raises="on")),
        state("b", invoke("work"), on("on", to="a")),
    )
    calls = []
    hosts(chart.quench({"work": lambda context, input: calls.append(1)}).cast()).send(
        "go"
    )
    assert calls == []


def test_a_service_in_flight_is_called_again_after_a_restore(hosts):
    instance = cast(plain)
    host = hosts(instance, hold=True)
    host.send("go", "x")
    assert hosts.restore(instance.machine, host.snapshot()).instance.state == "done"


def test_a_service_runner_alone():
    instance = cast(plain)
    runner = rt.ServiceRunner(instance)
    runner.absorb(instance.fire("go").effects)
    assert list(runner.pending) == ["m:busy:invoke:0"]
    assert [step.state for step in runner.fail("work", OSError())] == ["idle"]
    runner.absorb(instance.fire("go").effects)
    assert [step.state for step in runner.run("work")] == ["done"]
    assert not runner.pending


def test_host_runs_an_async_service_even_from_inside_an_event_loop():
    async def main():
        with rt.Host(cast(coroutine), clock=rt.FakeClock()) as host:
            host.send("go")
            return host.instance.state

    assert asyncio.run(main()) == "done"


def test_a_service_that_exits_has_failed(hosts):
    host = hosts(cast(lambda context, input, times: sys.exit(3)))
    host.send("go")
    assert repr(host.instance.context[-1]) == "SystemExit(3)"


def test_an_async_stream_runs_in_one_task_from_start_to_end(hosts):
    async def work(context, input, *, times):
        task = asyncio.current_task()
        async with asyncio.timeout(30):
            for _ in range(times):
                yield rt.Event("item", asyncio.current_task() is task)

    host = hosts(cast(work))
    host.send("go")
    assert host.instance.context == (None, True, True, None)
