"""python-statemachine: a class for each chart, and a domain model for each instance."""

import json
from itertools import repeat

from statemachine import State, StateChart
from statemachine.orderedset import OrderedSet

from ..workloads import Counter
from .base import Contender

COUNTED = {"enter": "inc", "exit": "inc"}


def _swing(a, b, **callbacks):
    return a.to(b, **callbacks) | b.to(a, **callbacks)


class Flat(StateChart):
    a = State(initial=True)
    b = State()
    t = _swing(a, b)


class Guarded(StateChart):
    a = State(initial=True)
    b = State()
    t = _swing(a, b, cond="ok", on=["emit", "inc"])


class Nested(StateChart):
    class a0(State.Compound, initial=True, **COUNTED):
        class a1(State.Compound, initial=True, **COUNTED):
            class a2(State.Compound, initial=True, **COUNTED):
                a3 = State(initial=True, **COUNTED)

    class b0(State.Compound, **COUNTED):
        class b1(State.Compound, initial=True, **COUNTED):
            class b2(State.Compound, initial=True, **COUNTED):
                b3 = State(initial=True, **COUNTED)

    t = _swing(a0, b0)


class Parallel(StateChart):
    class p(State.Parallel, initial=True):
        class r0(State.Compound):
            a0, b0 = State(initial=True), State()
            t = _swing(a0, b0, cond="ok", on="inc")

        class r1(State.Compound):
            a1, b1 = State(initial=True), State()
            t = _swing(a1, b1, cond="ok", on="inc")

        class r2(State.Compound):
            a2, b2 = State(initial=True), State()
            t = _swing(a2, b2, cond="ok", on="inc")

        class r3(State.Compound):
            a3, b3 = State(initial=True), State()
            t = _swing(a3, b3, cond="ok", on="inc")


CLASSES = {"flat": Flat, "guarded": Guarded, "nested": Nested, "parallel": Parallel}


class PythonStatemachine(Contender):
    restores_by = (
        "JSON of the domain model's state field and counter, then a new machine "
        "over that model"
    )

    def __init__(self, workload):
        self.kind = CLASSES[workload.name]

    def context(self):
        return Counter()

    def cast(self):
        return self.kind(Counter())

    def fire(self, instance, count):
        fire = instance.t
        for _ in repeat(None, count):
            fire()

    def save(self, instance):
        return json.dumps([list(instance.configuration_values), instance.model.count])

    def restore(self, saved):
        states, count = json.loads(saved)
        model = Counter(count)
        model.state = OrderedSet(states) if len(states) > 1 else states[0]
        return self.kind(model)

    def leaves(self, instance):
        return [state.id for state in instance.configuration if state.is_atomic]

    def count(self, instance):
        return instance.model.count
