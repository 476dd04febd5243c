import asyncio
import threading
from datetime import timedelta

import pytest

import crucible_runtime as rt


class Driven:
    """An `AsyncHost` behind the methods of `Host`, so that one test serves both."""

    def __init__(self, runner, make):
        async def build():
            return await make().__aenter__()

        self._runner = runner
        self._host = runner.run(build())

    def __getattr__(self, name):
        member = getattr(self._host, name)
        if not callable(member):
            return member

        async def call(*args, **kwargs):
            result = member(*args, **kwargs)
            result = await result if asyncio.iscoroutine(result) else result
            await self.quiet()
            return result

        return lambda *args, **kwargs: self._runner.run(call(*args, **kwargs))

    async def quiet(self):
        """Services are tasks here, where `Host` on a fake clock has run them already."""
        while self._host._tasks:
            await asyncio.wait(self._host._tasks)


class Hosts:
    def __init__(self, runner):
        self.runner = runner
        self.made, self.effects, self.errors = [], [], []

    def _make(self, build, options):
        routes = {"on_effect": self.effects.append, "on_error": self.errors.append}
        options = {"clock": rt.FakeClock(), **routes, **options}
        if self.runner is None:
            self.made.append(build(rt.Host, options))
        else:
            self.made.append(Driven(self.runner, lambda: build(rt.AsyncHost, options)))
            self.runner.run(self.made[-1].quiet())
        return self.made[-1]

    def __call__(self, instance, **options):
        return self._make(lambda kind, given: kind(instance, **given), options)

    def restore(self, machine, snapshot, **options):
        snapshot = rt.Snapshot.from_json(snapshot.to_json())
        return self._make(
            lambda kind, given: kind.restore(machine, snapshot, **given), options
        )

    def taken_errors(self):
        errors, self.errors[:] = list(self.errors), []
        return errors


@pytest.fixture(params=["Host", "AsyncHost"])
def hosts(request):
    """Makes hosts of one kind on fake clocks. A test has to account for every error."""
    with asyncio.Runner() as runner:
        hosts = Hosts(runner if request.param == "AsyncHost" else None)
        yield hosts
        for host in hosts.made:
            host.close()
            assert host.clock.pending == 0
    assert hosts.errors == []


@pytest.fixture(autouse=True)
def no_thread_is_left():
    before = set(threading.enumerate())
    yield
    assert set(threading.enumerate()) <= before


@pytest.fixture
def patience():
    """How long to wait for what should happen at once, before calling it a hang."""
    return timedelta(seconds=30)
