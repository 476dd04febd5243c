"""The floor: a class for exactly one chart, with no trace, rollback or validation.

It calls the same behavior functions as the generated module.
"""

import json
from itertools import repeat

from ..workloads import emit, inc, ok
from .base import Contender

SWING = {"a": {"t": "b"}, "b": {"t": "a"}} | {
    f"{source}{i}": {"t": f"{target}{i}"}
    for source, target in ("ab", "ba")
    for i in range(4)
}


class Flat:
    __slots__ = ("count", "state")

    def __init__(self):
        self.state = "a"
        self.count = 0

    def fire(self, event):
        state = self.state = SWING[self.state][event]
        return state


class Guarded(Flat):
    __slots__ = ()

    def fire(self, event):
        target = SWING[self.state][event]
        count = self.count
        if not ok(count, event):
            return None
        effects = [emit(count, event)]
        self.count = inc(count, event)
        self.state = target
        return effects


class Nested:
    __slots__ = ("count", "state")

    def __init__(self):
        self.state = "a3"
        self.count = inc(inc(inc(inc(0, None), None), None), None)

    def fire(self, event):
        target = SWING[self.state][event]
        exited = inc(inc(inc(inc(self.count, event), event), event), event)
        self.count = inc(inc(inc(inc(exited, event), event), event), event)
        self.state = target


class Parallel:
    __slots__ = ("count", "state")

    def __init__(self):
        self.state = ["a0", "a1", "a2", "a3"]
        self.count = 0

    def fire(self, event):
        leaves = self.state
        count = self.count
        for region in 0, 1, 2, 3:
            target = SWING[leaves[region]][event]
            if ok(count, event):
                count = inc(count, event)
                leaves[region] = target
        self.count = count


CLASSES = {"flat": Flat, "guarded": Guarded, "nested": Nested, "parallel": Parallel}


class HandWritten(Contender):
    restores_by = "`json.loads` of the state and the counter, unchecked"

    def __init__(self, workload):
        self.kind = CLASSES[workload.name]

    def context(self):
        return 0

    def cast(self):
        return self.kind()

    def fire(self, instance, count):
        fire = instance.fire
        for _ in repeat(None, count):
            fire("t")

    def save(self, instance):
        return json.dumps([instance.state, instance.count])

    def restore(self, saved):
        instance = object.__new__(self.kind)
        instance.state, instance.count = json.loads(saved)
        return instance

    def leaves(self, instance):
        return instance.state if self.kind is Parallel else [instance.state]

    def count(self, instance):
        return instance.count
