"""Many threads, many processes, and asyncio."""

import asyncio
import os
import threading
from contextlib import ExitStack, suppress
from datetime import timedelta
from functools import partial

import pytest

from crucible_runtime import lifecycle as lc
from crucible_runtime.durable.stores.contract_tools import race
from crucible_runtime.lifecycle import AsyncManager, aio
from tests.support.missions import SURVEY, Mission, opened, spawn

RACER = """
from crucible_runtime.lifecycle import EntityExistsError
def count(mission):
    mission.count += 1
print("ready", flush=True)
sys.stdin.readline()
with opened(sys.argv[1]) as manager:
    try:
        manager.create(Mission("m", "capturing"))
        print("created")
    except EntityExistsError:
        pass
    for n in range(15):
        manager.update("survey", "m", count)
        note = f"{sys.argv[2]} {n}"
        manager.transition_with("survey", "m", "capturing", count, note=note)
"""


def count(mission):
    mission.count += 1


def test_racing_processes_set_up_one_store_and_lose_nothing(url):
    with ExitStack() as stack:
        racers = [stack.enter_context(spawn(RACER, url, name)) for name in "abcd"]
        for racer in racers:
            assert racer.stdout.readline() == "ready\n"
        for racer in racers:
            racer.stdin.close()
        assert "".join(racer.stdout.read() for racer in racers) == "created\n"
    assert [racer.returncode for racer in racers] == [0] * 4
    with opened(url) as manager:
        assert manager.get("survey", "m").count == 120
        notes = [event.note for event in manager.history("survey", "m")[1:]]
    by_racer = sorted(notes, key=lambda note: note[0])
    assert by_racer == [f"{name} {n}" for name in "abcd" for n in range(15)]


def test_threads_lose_nothing_and_one_completes(manager):
    def work():
        for _ in range(8):
            manager.update("survey", "m", count)
        with suppress(lc.TerminalPhaseError):
            return manager.complete("survey", "m")

    manager.create(Mission("m", "landing"))
    assert sum(map(bool, race(*[work] * 8))) == 1
    assert manager.get("survey", "m") == Mission("m", "completed", count=64)
    assert len(manager.history("survey", "m")) == 2


def test_a_watch_sees_each_write_of_another_process(manager, url):
    script = """
with opened(sys.argv[1]) as manager:
    for n in range(1, 30):
        manager.update_from_operator("survey", "m", {"count": n})
"""
    manager.create(Mission("m"))
    with (
        manager.watch("survey", timeout=timedelta(minutes=1)) as watch,
        spawn(script, url),
    ):
        assert [next(watch).count for _ in range(30)] == list(range(30))


def test_another_thread_can_close_a_watch(manager):
    watch = manager.watch("survey")
    assert race(partial(list, watch), watch.close) == [[], None]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_can_use_the_manager(url):
    script = """
import os
manager = opened(sys.argv[1])
manager.create(Mission("parent"))
if not os.fork():
    manager.create(Mission("child"))
    manager.close()
    os._exit(0)
os.wait()
print(*[mission.id for mission in manager.list("survey")])
"""
    assert spawn(script, url).communicate(timeout=120)[0] == "child parent\n"


def test_the_plain_manager_works_inside_a_running_loop(url):
    async def main():
        with opened(url) as manager:
            manager.create(Mission("m"))
            return manager.list("survey")

    assert asyncio.run(main()) == [Mission("m")]


def test_the_async_manager_has_every_method():
    names = {name for name in dir(lc.Manager) if not name.startswith("_")}
    assert names == {name for name in dir(AsyncManager) if not name.startswith("_")}


def test_an_async_manager_connects_once_when_it_is_awaited(tmp_path):
    async def main():
        manager = AsyncManager.open(tmp_path / "m.db")
        with pytest.raises(lc.StoreError, match="not open"):
            await manager.register("survey", Mission, SURVEY)
        assert not list(tmp_path.iterdir())
        await (await manager).register("survey", Mission, SURVEY)
        async with manager:
            assert manager.field_type("survey", "count") is int
        with pytest.raises(lc.StoreError, match="no such store"):
            await AsyncManager.open(tmp_path / "other.db", create=False)

    asyncio.run(main())


def test_the_loop_runs_while_a_call_waits(url):
    async def main():
        loop, release = asyncio.get_running_loop(), threading.Event()

        def wait_for_the_loop(mission):
            loop.call_soon_threadsafe(release.set)
            mission.count = int(release.wait(60))

        async def on_the_loop(mission):
            assert asyncio.get_running_loop() is loop
            mission.log.append((await manager.get("survey", "m")).phase)

        async with AsyncManager.open(url) as manager:
            await manager.register("survey", Mission, SURVEY)
            await manager.create(Mission("m"))
            await manager.update("survey", "m", wait_for_the_loop)
            await asyncio.gather(
                *[manager.update("survey", "m", count) for _ in "abcd"]
            )
            return await manager.transition_with("survey", "m", "flying", on_the_loop)

    assert asyncio.run(main()) == Mission("m", "flying", count=5, log=["planning"])


def test_an_async_watch_survives_a_cancelled_wait_and_ends_with_its_manager(url):
    async def main():
        manager = await AsyncManager.open(url)
        await manager.register("survey", Mission, SURVEY)
        await manager.create(Mission("m"))
        async with manager.watch("survey") as watch:
            seen = [await anext(watch)]
            waiting = asyncio.ensure_future(anext(watch))
            await asyncio.sleep(0)
            waiting.cancel()
            await manager.complete("survey", "m")
            async for mission in watch:
                seen.append(mission)
                await manager.close()
        with pytest.raises(lc.StoreError, match="closed"):
            await manager.get("survey", "m")
        return [mission.phase for mission in seen]

    assert asyncio.run(main()) == ["planning", "aborted"]


def test_a_write_under_way_holds_up_no_watch_and_finishes_before_close(monkeypatch):
    monkeypatch.setattr(aio, "THREADS", 1)

    async def main():
        began, closing = asyncio.Event(), asyncio.Event()

        async def slow(mission):
            began.set()
            await closing.wait()
            mission.log.append((await manager.get("survey", "m")).phase)

        async with AsyncManager.open("memory:") as manager:
            await manager.register("survey", Mission, SURVEY)
            await manager.create(Mission("m"))
            write = asyncio.ensure_future(manager.update("survey", "m", slow))
            await began.wait()
            try:
                seen = await asyncio.wait_for(anext(manager.watch("survey")), 60)
            finally:
                closing.set()
        return seen, await write

    assert asyncio.run(main()) == (Mission("m"), Mission("m", log=["planning"]))
