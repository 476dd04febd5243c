"""automat, through its typed builder. It has no guards, nesting or parallel states."""

import json
from itertools import repeat
from typing import Protocol

from automat import TypeMachineBuilder

from ..workloads import Counter
from .base import Contender


class Swing(Protocol):
    def t(self) -> None: ...


class Automat(Contender):
    restores_by = (
        "JSON of the state's name and the counter, then `factory(core, state)`"
    )

    @staticmethod
    def expresses(workload):
        return workload.name == "flat"

    def __init__(self, workload):
        builder = TypeMachineBuilder(Swing, Counter)
        self.states = {name: builder.state(name) for name in "ab"}
        for source, target in "ab", "ba":
            self.states[source].upon(Swing.t).to(self.states[target]).returns(None)
        self.factory = builder.build()

    def context(self):
        return Counter()

    def cast(self):
        return self.factory(Counter())

    def fire(self, instance, count):
        fire = instance.t
        for _ in repeat(None, count):
            fire()

    def save(self, instance):
        return json.dumps([*self.leaves(instance), self.count(instance)])

    def restore(self, saved):
        state, count = json.loads(saved)
        return self.factory(Counter(count), self.states[state])

    def leaves(self, instance):
        # The state is private by design. An input that told it would be more chart.
        return [instance.__automat_transitioner__._state.name]

    def count(self, instance):
        return instance.__automat_core__.count
