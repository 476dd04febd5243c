import asyncio
import threading
from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.dsl import after, forge, on, state
from crucible_runtime import durable
from crucible_runtime.durable import ledger
from tests.support.durable import BEHAVIORS, MINUTE, Added, Died, Faulty, Shop, till

SECOND = timedelta(seconds=1)
PATIENCE = 30
POLL = timedelta(milliseconds=5)


@pytest.fixture
def shop(store):
    with Shop(store) as shop:
        yield shop


@pytest.fixture
def quick():
    with Shop() as shop:
        yield shop


def die(*_):
    raise Died


def test_an_effect_cut_off_by_a_crash_comes_again_with_its_id(shop):
    handle = shop(on_effect=lambda effect: die(shop.handle(effect))).start("a")
    with pytest.raises(Died):
        handle.fire("add")
    shop().fire("a", "add")
    shop().work()
    assert shop.effects == [Added(0)]  # the dead process has the lease, and order holds
    shop().recover("a")
    shop().recover("a")
    assert shop.effects == [Added(0), Added(0), Added(1)]
    first, again, second = shop.deliveries
    assert first.id == again.id != second.id
    assert (again.instance, again.step, again.attempt) == ("a", 1, 2)


def test_a_failing_effect_is_retried_then_set_aside(shop):
    tries = []

    def handler(effect):
        if effect == Added(0) and len(tries) < 3:
            tries.append(shop.clock.now() // 10**9)
            raise ValueError("down \0 é")
        shop.handle(effect)

    runner = shop(on_effect=handler, retry=rt.Backoff(2, SECOND, MINUTE))
    assert runner.start("a").fire_seq(["add", "add"])
    for _ in range(3):
        assert shop.effects == []
        shop.clock.advance(SECOND)
        runner.work()
    assert (tries, shop.effects) == ([0, 1, 3], [Added(1)])
    kinds = [type(error) for error in shop.taken_errors()]
    assert kinds == [durable.TaskError, durable.TaskError, durable.SetAsideError]
    (work,) = runner.set_aside()
    assert (work.instance, work.kind, work.step, work.attempts) == ("a", "effect", 1, 3)
    assert "ValueError" in work.error
    assert runner.retry(work)
    assert not runner.discard(work)
    runner.work()
    assert (shop.effects[-1], shop.deliveries[-1].id) == (Added(0), work.id)
    assert runner.set_aside() == []


def test_an_effect_that_kills_every_process_is_set_aside(quick):
    options = {"on_effect": die, "retry": rt.Backoff(1, SECOND, SECOND)}
    with pytest.raises(Died):
        quick(**options).start("a").fire("add")
    with pytest.raises(Died):
        quick(**options).recover("a")
    quick(**options).recover("a")
    assert [type(error) for error in quick.taken_errors()] == [durable.SetAsideError]


def test_a_handler_may_fire(quick):
    def handler(effect):
        if effect.total < 2:
            handle.fire("add")
        quick.handle(effect)

    handle = quick(on_effect=handler).start("a")
    handle.fire("add")
    assert quick.effects == [Added(0), Added(1), Added(2)]


def test_exactly_once_in_the_stores_own_transaction(shop):
    if not hasattr(shop.store, "finishing"):
        with pytest.raises(ValueError, match="transactions"):
            shop(exactly_once=True)
        return
    endings, rows = [die, lambda: 1 / 0, list, list], []

    def handler(effect):
        run = durable.delivery().transaction.execute
        run("CREATE TABLE IF NOT EXISTS ledger (total INTEGER)")
        run(f"INSERT INTO ledger VALUES ({effect.total})")
        rows[:] = run("SELECT total FROM ledger ORDER BY total").fetchall()
        endings.pop(0)()

    with pytest.raises(Died):
        shop(on_effect=handler, exactly_once=True).start("a").fire_seq(["add", "add"])
    for _ in range(3):
        shop(on_effect=handler, exactly_once=True).recover("a")
    assert (rows, endings, len(shop.taken_errors())) == ([(0,), (1,)], [], 1)


@pytest.mark.parametrize("every", [1, 100])
def test_timers_keep_their_deadlines_through_downtime(shop, every):
    shop(checkpoint_every=every).start("a").fire("wait")
    shop.clock.advance(59 * SECOND)
    assert shop().recover("a").instance.state == "waiting"
    shop.clock.advance(60 * MINUTE)
    shop().work()
    shop().work()
    times = [(r.kind, r.time.minute) for r in shop().history("a", first=2)]
    assert (times, shop.effects) == ([("timer", 1), ("timer", 2)], ["noted"] * 2)
    assert shop.store.due("till", 2**62, 10) == []


def test_a_timer_that_is_due_comes_before_an_event(quick):
    handle = quick().start("a")
    handle.fire("wait")
    quick.clock.advance(MINUTE)
    assert not handle.fire("back")
    assert (handle.instance.state, quick.effects) == ("late", ["noted"])


def test_a_timer_whose_step_fails_is_not_lost(quick):
    runner = quick(behaviors={"note": lambda c, e: 1 / 0})
    runner.start("a").fire("wait")
    quick.clock.advance(MINUTE)
    runner.work()
    assert [type(e.__cause__) for e in quick.taken_errors()] == [rt.ActionError]
    quick.clock.advance(SECOND)
    quick().work()
    assert quick().load("a").instance.state == "late"


def test_a_service_in_flight_starts_again_with_its_key_and_a_result_is_kept(shop):
    calls = []

    def charge(context, input):
        calls.append((durable.delivery().id, context["total"]))
        return die() if len(calls) == 1 else len(calls)

    def runner():
        return shop(behaviors={"charge": charge}, checkpoint_every=2)

    with pytest.raises(Died):
        runner().start("a").fire_seq(["add", "pay"])
    for _ in range(2):
        assert runner().recover("a").instance.context == {"total": 1, "kept": 2}
    runner().fire("a", "pay")
    assert calls[0] == calls[1] != calls[2]
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("charge", "kept", "reported"),
    [
        (lambda c, i: {}["card"], "KeyError(\"'card'\")", 0),
        (lambda c, i: object(), "EncodingError(", 1),
        (lambda c, i: asyncio.sleep(0, "late"), "late", 0),
    ],
)
def test_how_a_service_ends_is_recorded(quick, charge, kept, reported):
    quick(behaviors={"charge": charge}).start("a").fire("pay")
    assert quick().recover("a").instance.context["kept"].startswith(kept)
    assert len(quick.taken_errors()) == reported


def test_a_service_can_ask_to_be_tried_again_with_its_key(quick):
    keys = []

    def charge(context, input):
        keys.append(durable.delivery().id)
        if len(keys) == 1:
            raise durable.TryAgain("no answer")
        return "charged"

    runner = quick(behaviors={"charge": charge})
    runner.start("a").fire("pay")
    assert runner.load("a").instance.state == "paying"
    quick.clock.advance(SECOND)
    runner.work()
    assert runner.load("a").instance.context["kept"] == "charged"
    assert (keys[0], len(quick.taken_errors())) == (keys[1], 1)


def test_a_result_that_comes_after_its_state_is_left_is_dropped(quick):
    def charge(context, input):
        quick.clock.advance(MINUTE)
        return "too late"

    quick(behaviors={"charge": charge}).start("a").fire("pay")
    assert [r.kind for r in quick().history("a")] == ["start", "event", "timer"]


def test_what_a_service_yields_is_recorded(quick):
    def charge(context, input):
        yield "unknown"
        yield rt.Event("paid", 7)
        raise AssertionError("its state has been left")

    quick(behaviors={"charge": charge}).start("a").fire("pay")
    assert quick().recover("a").instance.context["kept"] == 7


def test_deferred_work_waits_for_a_worker(shop):
    handle = shop(defer=True, on_effect=None).start("a")
    handle.fire_seq(["add", "pay"])
    assert (handle.instance.state, shop.effects) == ("paying", [])
    shop().work()
    assert (shop().load("a").instance.state, shop.effects) == ("open", [Added(0)])


def test_workers_share_a_store_and_fire_each_timer_once(shop):
    noted = threading.Semaphore(0)
    runners = [
        shop(on_effect=lambda e: noted.release() or shop.handle(e)) for _ in "abc"
    ]
    for number in range(20):
        runners[0].start(str(number)).fire("wait")
    shop.clock.advance(2 * MINUTE)
    workers = [durable.Worker(runner, poll=POLL).start() for runner in runners]
    assert all(noted.acquire(timeout=PATIENCE) for _ in range(40))
    for worker in workers:
        worker.stop()
    assert {runners[0].load(str(n)).step_count for n in range(20)} == {3}
    assert len({each.id for each in shop.deliveries}) == len(shop.effects) == 40


@pytest.mark.parametrize("ending", ["left", "stopped"])
def test_a_workers_service_is_cancelled(quick, ending):
    began, ended = threading.Event(), threading.Event()

    def charge(context, input):
        began.set()
        if rt.cancellation().wait(PATIENCE):
            ended.set()

    front = quick(defer=True)
    front.start("a").fire("pay")
    with durable.Worker(quick(behaviors={"charge": charge}, lease=POLL), poll=POLL):
        assert began.wait(PATIENCE)
        if ending == "left":  # it learns of that through the store
            front.fire("a", "back")
            assert ended.wait(PATIENCE)
    assert ended.is_set()
    quick().work()
    assert ("kept" in front.load("a").instance.context) == (ending == "stopped")


def test_a_completed_instance_expires(shop):
    runner = shop(retention=durable.Retention(done=MINUTE))
    runner.start("open")
    runner.start("closed").fire("close")
    runner.work()
    assert len(list(runner.ids())) == 2
    shop.clock.advance(MINUTE)
    runner.work()
    assert list(runner.ids()) == ["open"]


def test_under_asyncio_handlers_run_on_the_loop_and_the_store_does_not(quick):
    loops, stepping = [], []

    def add(context, event):
        stepping.append(threading.current_thread())
        return context

    async def handler(effect):
        loops.append((asyncio.get_running_loop(), durable.delivery().instance))

    async def charge(context, input):
        await handler(None)
        yield rt.Event("paid", 1)
        finished.set()

    async def main():
        machine = till().quench({**BEHAVIORS, "add": add, "charge": charge})
        options = {"on_effect": handler, "on_error": quick.errors.append}
        async with durable.AsyncRunner(machine, quick.store, **options) as runner:
            handle = await runner.start("a")
            await handle.fire_seq(["add", "pay"])
            assert handle.instance.context["kept"] == 1
            quick(defer=True).start("b").fire("add")
            serving = asyncio.create_task(runner.serve(poll=POLL))
            async with asyncio.timeout(PATIENCE):
                while len(loops) < 3:
                    await asyncio.sleep(0.005)
            serving.cancel()
            await asyncio.wait([serving])
        return asyncio.get_running_loop()

    finished = threading.Event()
    loop = asyncio.run(main())
    assert loops == [(loop, "a"), (loop, "a"), (loop, "b")]
    assert threading.current_thread() not in stepping
    assert not finished.is_set()


def test_timers_with_no_delay_that_never_stop_do_not_fill_the_store(quick, monkeypatch):
    monkeypatch.setattr(ledger, "SAME_INSTANT", 50)
    monkeypatch.setattr(ledger, "CATCH_UP", 10)
    spinning = state("spinning", after(timedelta(), to="spinning", reenter=True))
    ticking = state("ticking", after(SECOND, to="ticking", reenter=True))
    chart = forge("top", state("idle", on("spin", to="spinning")), spinning)
    handle = quick(chart).start("a")
    handle.fire("spin")
    handle.tick()
    assert ["no delay" in str(error) for error in quick.taken_errors()] == [True]
    assert handle.step_count == 1
    handle = quick(forge("clock", ticking)).start("b")
    quick.clock.advance(2 * MINUTE)
    handle.tick()
    assert handle.step_count == 120


def test_services_that_wait_for_room_hide_no_timer(quick):
    noted = threading.Event()
    for number in range(40):  # each has been tried by a process that died
        with pytest.raises(Died):
            quick(behaviors={"charge": die}).start(str(number)).fire("pay")
    quick.clock.advance(SECOND)
    quick().start("timed").fire("wait")
    for number in range(40):  # they have no timers of their own
        ref = quick.store.load(str(number)).ref
        quick.store.swap(ref, quick.store.tasks(ref)[-1], None)
    quick.clock.advance(MINUTE)
    behaviors = {"charge": lambda c, i: rt.cancellation().wait()}
    runner = quick(behaviors=behaviors, on_effect=lambda effect: noted.set())
    with durable.Worker(runner, poll=60 * MINUTE, threads=1, services=1):
        assert noted.wait(PATIENCE)


def test_a_worker_tries_a_task_that_it_cannot_take_once_in_a_poll(quick):
    store, refused, noted = Faulty(quick.store), [], threading.Event()

    def swap(real, ref, old, new):
        if ref.id == "stuck":
            refused.append(old)
            raise durable.StoreError("no space left")
        return real(ref, old, new)

    def handler(effect):
        if effect == Added(30):
            noted.set()

    quick(defer=True).start("stuck").fire("pay")
    for total in range(31):  # the end of each wakes the worker
        quick.clock.advance(SECOND)
        quick(defer=True).start(str(total), {"total": total}).fire("add")
    store.faults["swap"] = swap
    runner = quick(store=store, on_effect=handler)
    with durable.Worker(runner, poll=60 * MINUTE, threads=1):
        assert noted.wait(PATIENCE)
    assert len(refused) == len(quick.taken_errors()) == 1


def test_an_effect_behind_one_that_was_retried_is_not_due_meanwhile(quick):
    runner = quick(on_effect=lambda e: 1 / 0, retry=rt.Backoff(1, MINUTE, MINUTE))
    runner.start("a").fire_seq(["add", "add"])
    quick.clock.advance(MINUTE)
    runner.work()  # the first is set aside, and the second fails once
    quick.clock.advance(MINUTE)
    assert runner.retry(*runner.set_aside())
    runner.work()
    assert len(quick.taken_errors()) == 4
    assert quick.store.due("till", quick.clock.now(), 10) == []


def in_flight(quick, charge):
    machine = till().quench({**BEHAVIORS, "charge": charge})
    options = {"clock": quick.clock, "on_error": quick.errors.append}
    return durable.AsyncRunner(machine, quick.store, **options)


@pytest.mark.parametrize("closes", ["before", "during"])
def test_a_loop_that_closes_is_no_outcome_of_a_service(quick, closes):
    loop, called, closed = (
        asyncio.new_event_loop(),
        threading.Event(),
        threading.Event(),
    )

    class Answer:
        def __await__(self):
            called.set()
            yield from loop.create_future().__await__()

    def charge(context, input):
        if closes == "before":
            called.set()
            closed.wait(PATIENCE)
        return Answer()

    async def main():
        firing = asyncio.ensure_future((await runner.start("a")).fire("pay"))
        await asyncio.to_thread(called.wait, PATIENCE)
        firing.cancel()
        await asyncio.wait([firing])

    runner = in_flight(quick, charge)
    loop.set_exception_handler(lambda *_: None)
    loop.run_until_complete(main())
    loop.close()
    closed.set()
    asyncio.run(runner.close())
    assert ["loop has closed" in str(error) for error in quick.taken_errors()] == [True]
    assert quick().recover("a").instance.context["kept"] == {"charged": 0}


def test_closing_an_async_runner_ends_its_worker(quick):
    async def main():
        began = asyncio.Event()

        async def charge(context, input):
            began.set()
            await asyncio.Event().wait()

        async with asyncio.timeout(PATIENCE), in_flight(quick, charge) as runner:
            serving = asyncio.create_task(runner.serve(poll=POLL))
            await began.wait()
        await serving

    quick(defer=True).start("a").fire("pay")
    asyncio.run(main())
    quick().work()
    assert quick().load("a").instance.context["kept"] == {"charged": 0}


def test_an_async_handler_may_use_the_blocking_runner(quick):
    async def handler(effect):
        quick.handle(effect)
        if durable.delivery().instance == "a":
            runner.runner.start("b").fire("add")

    async def main():
        async with runner:
            await (await runner.start("a")).fire("add")

    machine = till().quench(BEHAVIORS)
    runner = durable.AsyncRunner(machine, quick.store, on_effect=handler)
    asyncio.run(main())
    assert [each.instance for each in quick.deliveries] == ["a", "b"]


def test_a_handler_that_is_cancelled_is_tried_again(quick):
    async def handler(effect):
        raise asyncio.CancelledError

    assert quick(on_effect=handler).start("a").fire("add")
    assert [type(error) for error in quick.taken_errors()] == [durable.TaskError]
    quick().recover("a")
    assert quick.effects == [Added(0)]
