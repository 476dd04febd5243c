"""sismic: one shared statechart, and an interpreter for each instance.

Behaviors are inline code, as is usual there, and contract checking is off.
"""

import json
import pickle
from itertools import repeat

from sismic.interpreter import Interpreter
from sismic.io import import_from_yaml

from .base import Contender

OK, EMIT, INC = "count >= 0", "count", "count += 1"


def _swing(name, a, b, **code):
    """A compound state whose two children lead to each other."""
    return {
        "name": name,
        "initial": a["name"],
        "states": [
            source | {"transitions": [{"event": "t", "target": target["name"], **code}]}
            for source, target in ((a, b), (b, a))
        ],
    }


def _chain(side, level=0):
    state = {"name": f"{side}{level}", "on entry": INC, "on exit": INC}
    if level < 3:
        state |= {"initial": f"{side}{level + 1}", "states": [_chain(side, level + 1)]}
    return state


def _region(i):
    return _swing(f"r{i}", {"name": f"a{i}"}, {"name": f"b{i}"}, guard=OK, action=INC)


A, B = {"name": "a"}, {"name": "b"}
ROOTS = {
    "flat": _swing("root", A, B),
    "guarded": _swing("root", A, B, guard=OK, action=f"{EMIT}; {INC}"),
    "nested": _swing("root", _chain("a"), _chain("b")),
    "parallel": {"name": "p", "parallel states": [_region(i) for i in range(4)]},
}


class Sismic(Contender):
    restores_by = (
        "`pickle.loads` of the interpreter, statechart included; "
        "it has no public way to set a configuration"
    )

    def __init__(self, workload):
        chart = {"name": workload.name, "root state": ROOTS[workload.name]}
        self.chart = import_from_yaml(json.dumps({"statechart": chart}))

    def context(self):
        return {"count": 0}

    def cast(self):
        instance = Interpreter(
            self.chart, initial_context={"count": 0}, ignore_contract=True
        )
        instance.execute_once()
        return instance

    def fire(self, instance, count):
        queue, execute_once = instance.queue, instance.execute_once
        for _ in repeat(None, count):
            queue("t")
            execute_once()

    def save(self, instance):
        return pickle.dumps(instance, pickle.HIGHEST_PROTOCOL)

    def restore(self, saved):
        return pickle.loads(saved)

    def leaves(self, instance):
        return self.chart.leaf_for(instance.configuration)

    def count(self, instance):
        return instance.context["count"]
