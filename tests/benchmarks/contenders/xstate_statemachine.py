"""xstate-statemachine: one shared machine, and its synchronous interpreter."""

from itertools import repeat

from xstate_statemachine import MachineLogic, SyncInterpreter, create_machine

from .base import Contender


def ok(context, event):
    return context["count"] >= 0


def emit(interpreter, context, event, action):
    return context["count"]


def inc(interpreter, context, event, action):
    context["count"] += 1


def _swing(a, b, body=lambda name: {}, **behaviors):
    """A compound state whose two children lead to each other."""
    return {
        "initial": a,
        "states": {
            source: {"on": {"t": {"target": target, **behaviors}}, **body(source)}
            for source, target in ((a, b), (b, a))
        },
    }


def _chain(name):
    side, level = name[0], int(name[1])
    state = {"entry": "inc", "exit": "inc"}
    if level < 3:
        child = f"{side}{level + 1}"
        state |= {"initial": child, "states": {child: _chain(child)}}
    return state


REGIONS = {
    f"r{i}": _swing(f"a{i}", f"b{i}", guard="ok", actions="inc") for i in range(4)
}
CONFIGS = {
    "flat": _swing("a", "b"),
    # The name `emit` is taken by one of the library's built-in actions.
    "guarded": _swing("a", "b", guard="ok", actions=["report", "inc"]),
    "nested": _swing("a0", "b0", _chain),
    "parallel": {"type": "parallel", "states": REGIONS},
}


class XStateStatemachine(Contender):
    restores_by = (
        "`SyncInterpreter.from_snapshot(text, machine).start()`, which validates it"
    )

    def __init__(self, workload):
        config = {"id": workload.name, "context": self.context()}
        logic = MachineLogic(actions={"report": emit, "inc": inc}, guards={"ok": ok})
        self.machine = create_machine(config | CONFIGS[workload.name], logic=logic)

    def context(self):
        return {"count": 0}

    def cast(self):
        return SyncInterpreter(self.machine).start()

    def fire(self, instance, count):
        send = instance.send
        for _ in repeat(None, count):
            send("t")

    def save(self, instance):
        return instance.get_snapshot()

    def restore(self, saved):
        return SyncInterpreter.from_snapshot(saved, self.machine).start()

    def leaves(self, instance):
        return [path.rpartition(".")[2] for path in instance.current_state_ids]

    def count(self, instance):
        return instance.context["count"]
