"""Handlers of the wrong kind, and runners that are closed or never closed."""

import asyncio
import threading
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_runtime import durable
from crucible_runtime.durable import leases
from tests.support.durable import BEHAVIORS, MINUTE, Added, Faulty, Shop, till

PATIENCE = 60


async def coroutine(_):
    raise AssertionError("it was run")


def generator(_):
    yield


async def async_generator(_):
    yield


@pytest.fixture
def shop():
    with Shop() as shop:
        yield shop


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_error": coroutine}, "on_error is not awaited"),
        ({"on_error": generator}, "on_error cannot yield"),
        ({"on_effect": generator}, "on_effect cannot yield"),
        ({"on_effect": async_generator}, "on_effect cannot yield"),
        ({"on_effect": coroutine, "exactly_once": True}, "write it with def"),
    ],
)
def test_a_handler_that_cannot_do_its_work_is_refused(shop, options, message):
    with pytest.raises(TypeError, match=message):
        shop(**options)


def test_a_transaction_is_never_lent_to_a_loop(tmp_path):
    with durable.open_store(tmp_path / "a.db") as store, Shop(store) as shop:
        shop(on_effect=lambda e: coroutine(e), exactly_once=True).start("a").fire("add")
        (error,) = shop.taken_errors()
        assert "write it with def" in str(error)
        shop(exactly_once=True).recover("a")
        assert shop.effects == [Added(0)]


@pytest.mark.parametrize(
    ("on_error", "failure"),
    [(lambda e: coroutine(e), TypeError), (lambda e: {}[0], KeyError)],
)
def test_an_error_that_on_error_drops_is_logged(shop, caplog, on_error, failure):
    shop(on_effect=lambda effect: 1 / 0, on_error=on_error).start("a").fire("add")
    logged = [
        r.exc_info[0] for r in caplog.records if r.thread == threading.get_ident()
    ]
    assert logged == [durable.TaskError, failure]


def test_a_chart_in_place_of_a_machine_is_named_briefly(shop):
    with pytest.raises(TypeError, match=r"from quench\(\), not a Chart$"):
        durable.Runner(till(), shop.store)


def test_a_closed_async_runner_says_so(shop):
    async def main():
        async with durable.AsyncRunner(till().quench(BEHAVIORS), shop.store) as runner:
            handle = await runner.start("a")
        for call in (handle.fire("add"), runner.load("a"), runner.serve()):
            with pytest.raises(durable.DurableError, match="the runner is closed"):
                await call

    asyncio.run(main())


def test_a_runner_that_is_not_closed_keeps_no_thread(shop, monkeypatch):
    monkeypatch.setattr(leases, "_LOOK", 0.001)
    before, threads = set(threading.enumerate()), []

    def handler(effect):
        new = set(threading.enumerate()) - before
        threads.extend(each for each in new if each.name == "crucible-leases")

    shop(on_effect=handler, lease=60 * MINUTE).start("a").fire("add")
    assert threads
    for thread in threads:
        thread.join(PATIENCE)
        assert not thread.is_alive()


def test_a_lease_is_renewed_for_as_long_as_its_handler_runs(shop, monkeypatch):
    monkeypatch.setattr(leases, "_LOOK", 0.001)
    store, swapped = Faulty(shop.store), threading.Semaphore(0)
    store.faults["swap"] = lambda real, *given: (real(*given), swapped.release())[0]

    def handler(effect):
        for _ in range(3):
            assert swapped.acquire(timeout=PATIENCE)
        shop.handle(effect)

    lease = timedelta(milliseconds=15)
    shop(store=store, on_effect=handler, lease=lease).start("a").fire("add")
    assert shop.effects == [Added(0)]


def test_the_error_of_work_that_is_set_aside_keeps_its_quotes(shop):
    def handler(effect):
        raise ValueError("no 'x'")

    runner = shop(on_effect=handler, retry=rt.Backoff(0, MINUTE, MINUTE))
    runner.start("a").fire("add")
    assert [type(error) for error in shop.taken_errors()] == [durable.SetAsideError]
    assert [work.error for work in runner.set_aside()] == ["""ValueError("no 'x'")"""]
