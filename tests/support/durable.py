"""A small chart with a bit of everything, and a runner of it that notes what comes out."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cache

import crucible_runtime as rt
from crucible_gen.dsl import after, final, forge, invoke, on, state
from crucible_runtime.durable import Runner, delivery
from crucible_runtime.durable.stores.memory import MemoryStore

MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Added:
    total: int


@cache
def till():
    return forge(
        "till",
        state(
            "open",
            on("add", assign="add", do="added"),
            on("pay", to="paying"),
            on("wait", to="waiting"),
            on("close", to="closed"),
        ),
        state("waiting", after(MINUTE, to="late", do="note"), on("back", to="open")),
        state("late", after(MINUTE, to="open", do="note")),
        state(
            "paying",
            invoke("charge", on_done="paid", on_error="declined"),
            on("paid", to="open", assign="keep"),
            on("declined", to="open", assign="keep"),
            on("back", to="open"),
            after(MINUTE, to="closed"),
        ),
        final("closed"),
        first_context={"total": 0},
    )


def keep(context, event):
    is_error = isinstance(event.data, Exception)
    return {**context, "kept": repr(event.data) if is_error else event.data}


BEHAVIORS = {
    "add": lambda c, e: {**c, "total": c["total"] + (e.data or 1)},
    "added": lambda c, e: Added(c["total"]),
    "note": lambda c, e: "noted",
    "keep": keep,
    "charge": lambda c, input: {"charged": c["total"]},
}


class Died(BaseException):
    """Stands for the end of the process: nothing may catch it."""


class Shop:
    """Each call makes a new runner, as a new process would, on one store and one clock."""

    def __init__(self, store=None):
        self.store = MemoryStore() if store is None else store
        self.clock = rt.FakeClock()
        self.effects, self.deliveries, self.errors, self.runners = [], [], [], []

    def handle(self, effect):
        self.effects.append(effect)
        self.deliveries.append(delivery())

    def __call__(self, chart=None, behaviors=(), **options):
        machine = (chart or till()).quench({**BEHAVIORS, **dict(behaviors)})
        usual = {"on_effect": self.handle, "on_error": self.errors.append}
        options = {"clock": self.clock, **usual, **options}
        self.runners.append(
            Runner(machine, options.pop("store", self.store), **options)
        )
        return self.runners[-1]

    def taken_errors(self):
        errors, self.errors[:] = list(self.errors), []
        return errors

    def __enter__(self):
        return self

    def __exit__(self, kind, *rest):
        for runner in self.runners:
            runner.close()
        assert kind or self.errors == []


class Faulty:
    """A store whose named methods are replaced: `fault(real, *arguments)`."""

    def __init__(self, store):
        self.store, self.faults = store, {}

    def __getattr__(self, name):
        real = getattr(self.store, name)
        fault = self.faults.get(name)
        return real if fault is None else lambda *args: fault(real, *args)
