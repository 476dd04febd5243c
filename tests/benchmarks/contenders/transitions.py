"""transitions: one shared machine, with a model for each instance.

The plain `Machine` is used wherever it is enough, without automatic transitions, and
events go through the model's trigger method, the shortest way in.
"""

import json
from itertools import repeat

from transitions import Machine
from transitions.extensions import HierarchicalMachine

from ..workloads import Counter
from .base import Contender


def _swing(a, b, **callbacks):
    return [
        {"trigger": "t", "source": a, "dest": b, **callbacks},
        {"trigger": "t", "source": b, "dest": a, **callbacks},
    ]


def _chain(side, level=0):
    state = {"name": f"{side}{level}", "on_enter": "inc", "on_exit": "inc"}
    if level < 3:
        state |= {
            "initial": f"{side}{level + 1}",
            "children": [_chain(side, level + 1)],
        }
    return state


def _region(i):
    return {
        "name": f"r{i}",
        "initial": f"a{i}",
        "children": [f"a{i}", f"b{i}"],
        "transitions": _swing(f"a{i}", f"b{i}", conditions="ok", before="inc"),
    }


def _define(name):
    options = {"model": None, "auto_transitions": False}
    if name == "nested":
        states, edges = [_chain("a"), _chain("b")], _swing("a0", "b0")
        return HierarchicalMachine(
            states=states, transitions=edges, initial="a0", **options
        )
    if name == "parallel":
        states = [{"name": "p", "parallel": [_region(i) for i in range(4)]}]
        return HierarchicalMachine(states=states, initial="p", **options)
    guarded = {"conditions": "ok", "before": ["emit", "inc"]}
    edges = _swing("a", "b", **(guarded if name == "guarded" else {}))
    return Machine(states=["a", "b"], transitions=edges, initial="a", **options)


class Transitions(Contender):
    restores_by = (
        "JSON of the model's state and counter, then `add_model(model, initial=state)` "
        "on the shared machine"
    )

    def __init__(self, workload):
        self.machine = _define(workload.name)
        self.entries = workload.at_start

    def context(self):
        return Counter()

    def cast(self):
        model = self._attach(Counter())
        for _ in range(self.entries):  # the library runs no entry callback at the start
            model.inc()
        return model

    def _attach(self, model, state=None):
        self.machine.add_model(model, initial=state)
        # `add_model` searches the list of models, so a long one would slow it down.
        # A model keeps its triggers once it is off the list.
        self.machine.models.clear()
        return model

    def fire(self, instance, count):
        fire = instance.t
        for _ in repeat(None, count):
            fire()

    def save(self, instance):
        return json.dumps([instance.state, instance.count])

    def restore(self, saved):
        state, count = json.loads(saved)
        return self._attach(Counter(count), state)

    def leaves(self, instance):
        paths = instance.state if isinstance(instance.state, list) else [instance.state]
        return [path.rpartition("_")[2] for path in paths]

    def count(self, instance):
        return instance.count
