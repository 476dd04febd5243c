"""Ways to run a machine that keep nothing from one step to the next but what is saved.

Each has the methods of a host. `revived(way, machine)` makes one.
"""

import json
from datetime import timedelta

import crucible_runtime as rt
from crucible_runtime import durable

INTERVALS = {"replay": 10**9, "checkpoints": 1, "both": 3}
WAYS = (*INTERVALS, "snapshots")


def revived(way, machine, *context, hold=False, **options):
    """With `hold`, no service is called."""
    if way == "snapshots":
        return Restored(machine, *context, hold=hold, **options)
    return Recovered(machine, INTERVALS[way], *context, defer=hold, **options)


def tree(snapshot):
    """But for the time at which it was taken, and the wording of errors."""
    document = snapshot.to_dict()
    del document["host"]["takenAt"]

    def plain(part):
        return {key: key == "error" or value for key, value in part.items()}

    document = json.loads(json.dumps(document), object_hook=plain)
    for row in document["host"]["actors"]:
        joins = row.get("joins", ())
        for part in [row, *[end for join in joins for end in join["ends"]]]:
            for key in part.keys() & {"snapshot", "last"}:
                for name in ("current", "snapshotVersion", "machineId"):
                    part[key].pop(name, None)
    return document


class _Revived:
    def __init__(self):
        self.clock, self.effects, self.errors = rt.FakeClock(), [], []
        self.wiring = {
            "clock": self.clock,
            "on_effect": self.effects.append,
            "on_error": self.errors.append,
        }

    def advance(self, span):
        """One deadline at a time."""
        end = self.clock.now() + span // timedelta(microseconds=1) * 1000
        while (deadline := self._deadline()) is not None and deadline <= end:
            self._fire_timers(self._until(deadline))
            assert self._deadline() != deadline, self.errors
        self.clock.advance(self._until(end))

    def _until(self, time):
        return timedelta(microseconds=(time - self.clock.now()) // 1000)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Recovered(_Revived):
    """A durable runner, whose instance is recovered from the store after every step."""

    def __init__(self, machine, every, *context, store=None, **options):
        super().__init__()
        store = store or durable.open_store("memory:")
        self.runner = durable.Runner(
            machine, store, checkpoint_every=every, **self.wiring, **options
        )
        self.handle = self.runner.start("a", *context)
        self._rise()

    def _rise(self):
        old, self.handle = self.handle, self.runner.recover("a")
        self.instance = self.handle.instance
        if self.handle.step_count == old.step_count:  # or a timer had no delay
            assert self.snapshot().to_json() == old.snapshot().to_json()

    def send(self, event, data=None, to=None):
        try:
            return self.handle.fire(event, data, to=to)
        finally:
            self._rise()

    def snapshot(self):
        return self.handle.snapshot()

    def _deadline(self):
        tasks = self.runner.store.tasks(self.runner.store.load("a").ref)
        return next((task.due for task in tasks if task.name == "timer"), None)

    def _fire_timers(self, wait):
        self.clock.advance(wait)
        self.handle.tick()
        self._rise()

    def close(self):
        """What was recorded is also what is read back without running anything."""
        with self.runner:
            *_, last = self.runner.history("a")
            past = self.runner.state_at("a", last.step)
        assert last.configuration == past.configuration == self.instance.configuration
        assert past.snapshot().to_json() == self.instance.snapshot().to_json()


class Unbroken(_Revived):
    """A host that is left alone, to compare the others with."""

    def __init__(self, machine, **options):
        super().__init__()
        host = rt.Host(machine.cast(), **self.wiring, **options)
        self.instance, self.send, self.advance = host.instance, host.send, host.advance
        self.snapshot, self.close = host.snapshot, host.close


class Restored(_Revived):
    """A host, which is closed after every step and restored from its snapshot's text."""

    def __init__(self, machine, *context, **options):
        super().__init__()
        self.machine, self.options = machine, self.wiring | options
        self.host = rt.Host(machine.cast(*context), **self.options)
        self._rise()

    def _rise(self):
        text = self.snapshot().to_json()
        self.close()
        snapshot = rt.Snapshot.from_json(text)
        self.host = rt.Host.restore(self.machine, snapshot, **self.options)
        self.instance = self.host.instance
        assert self.snapshot().to_json() == text

    def send(self, event, data=None, to=None):
        try:
            return self.host.send(event, data, to=to)
        finally:
            self._rise()

    def snapshot(self):
        return self.host.snapshot()

    def _deadline(self):
        rows = self.snapshot().to_dict()["host"]["actors"]
        deadlines = [row["restartAt"] for row in rows if "restartAt" in row]
        deadlines += [t["deadline"] for row in rows for t in row.get("timers", ())]
        return min(deadlines, default=None)

    def _fire_timers(self, wait):
        self.host.advance(wait)
        self._rise()

    def close(self):
        """Closing reports the failures that a join still holds. The snapshot has them."""
        count = len(self.errors)
        self.host.close()
        del self.errors[count:]
