"""A re-frame2 fixture's call, as Crucible IR and a step.

A state is named by its path, joined with dots. An action's body becomes a list of steps.
"""

import json
import operator
from functools import reduce

from crucible_gen import ChartError
from crucible_runtime import MicrostepOverflowError, Snapshot
from tests.support.charts import load, ref

CODES = {
    "always-self-loop": {"always-self-loop"},
    "bad-choice": {"bad-choice", "wrong-type"},
    "choice-extra-keys": {"choice-extra-keys"},
    "choice-missing-choice": {"bad-choice"},
    "choice-no-default": {"choice-no-default"},
    "choice-self-loop": {"choice-self-loop"},
    "choice-without-type": set(),
    "compound-state-missing-initial": {"missing-key"},
    "final-state-compound": {"conflicting-kind"},
    "final-state-has-transitions": {"final-with-transitions"},
    "output-key-without-final": {"output-without-final"},
    "spawn-all-duplicate-id": {"duplicate-id"},
    "spawn-all-with-spawn": set(),
}
"""Our counterparts of each registration error."""

FUNCTIONS = {
    "+": operator.add,
    "=": operator.eq,
    ">=": operator.ge,
    "inc": lambda n: n + 1,
    "identity": lambda value: value,
    "conj": lambda items, item: [*items, item],
}
MILLISECOND = 1_000_000


def evaluate(value, data):
    match value:
        case ["get", path]:
            return reduce(operator.getitem, path, data)
        case ["fn", name, *arguments]:
            return FUNCTIONS[name](*[evaluate(each, data) for each in arguments])
    return value


def write(data, event, *, path, value):
    (key,) = path
    return {**data, key: evaluate(value, data)}


BEHAVIORS = {
    "test": lambda data, event, *, value: bool(evaluate(value, data)),
    "fx": lambda data, event, *, id, value: [id, evaluate(value, data)],
    "write": write,
}


def dotted(*parts):
    """Each part is a name or a path."""
    return ".".join(n for p in parts for n in ([p] if isinstance(p, str) else p))


class Translation:
    def __init__(self, definition, handlers, semantics):
        self.definition, self.handlers = definition, handlers
        self.ir = {"name": "m", "semantics": semantics, "microstepLimit": 16}
        if definition.get("type") == "parallel":
            self.ir["regions"] = [
                {
                    "name": name,
                    "initialChild": dotted(name, body["initial"]),
                    "states": self.states(body, [name], [name]),
                }
                for name, body in definition["regions"].items()
            ]
        else:
            states = self.states(definition, [], [])
            self.ir |= {"states": states, "initial": definition["initial"]}
            self.ir["hasInitial"] = True

    def body(self, kind, name):
        name = self.definition.get(f"{kind}s", {}).get(name, name)
        return self.handlers.get(f"machine-{kind}", {}).get(name, [])

    def states(self, parent, path, top):
        states = parent.get("states", {})
        return [self.state(node, [*path, key], top) for key, node in states.items()]

    def state(self, node, path, top):
        def branches(value, **trigger):
            is_path = isinstance(value, list) and value and isinstance(value[0], str)
            listed = value if isinstance(value, list) and not is_path else [value]
            return [self.transition(each, path, top) | trigger for each in listed]

        transitions = branches(node.get("always", []), eventLess=True)
        for event, value in node.get("on", {}).items():
            trigger = {"wildcard": True} if event == "*" else {"on": event}
            transitions += branches(value, **trigger)
        for delay, value in node.get("after", {}).items():
            event = dotted("after", delay, path)
            transitions += branches(value, on=event, after=int(delay) * MILLISECOND)
        state = {
            "name": dotted(path),
            "transitions": transitions,
            "children": self.states(node, path, top),
            "entrySteps": self.steps(node.get("entry")),
            "exitSteps": self.steps(node.get("exit")),
            "tags": node.get("tags"),
            "isFinal": node.get("final?"),
            "outputKey": node.get("output-key"),
        }
        if "initial" in node:
            state["initialChild"] = dotted(path, node["initial"])
        if node.get("type") == "history":
            state["historyType"] = 2 if node.get("deep?") else 1
        if "default-target" in node:
            state["historyDefault"] = dotted(path[:-1], node["default-target"])
        if node.get("type") == "choice" or "choice" in node:
            given = node.get("choice", [])
            state["choice"] = branches(given) if isinstance(given, list) else given
        if "spawn" in node:
            state["invoke"] = [child(node["spawn"]) | {"kind": 1}]
        if "spawn-all" in node:
            state["spawnAll"] = [join(node["spawn-all"])]
        return state

    def transition(self, value, path, top):
        value = value if isinstance(value, dict) else {"target": value}
        transition = {"steps": self.steps(value.get("action"))}
        if target := value.get("target"):
            start = path[:-1] if isinstance(target, str) else top
            transition["to"] = dotted(start, target)
        if "guard" in value:
            (test,) = self.body("guard", value["guard"]) or [False]
            transition["guards"] = [ref("test", value=test)]
        return transition

    def steps(self, action):
        steps = []
        for verb, first, value in self.body("action", action):
            if verb == "set":
                steps.append({"assign": ref("write", path=first, value=value)})
            elif first == "raise":
                steps.append({"raise": value[0]})
            else:
                steps.append({"action": ref("fx", id=first, value=value)})
        return steps


def child(spec):
    return {
        "src": ref(spec["machine-id"]),
        "id": spec.get("id"),
        "input": spec.get("data"),
    }


def join(spec):
    need = spec.get("join", "all")
    return {
        "children": list(map(child, spec["children"])),
        "join": need["n"] if isinstance(need, dict) else need,
        "onDone": (spec.get("on-all-complete") or spec["on-some-complete"])[0],
        "onError": spec.get("on-any-failed", [None])[0],
    }


def leaves(state):
    if isinstance(state, dict):
        return tuple(dotted(region, leaf) for region, leaf in state.items())
    return (dotted(state),)


def user_data(snapshot):
    return {k: v for k, v in snapshot["data"].items() if not k.startswith("rf/")}


def restored(machine, snapshot):
    shallow, deep = {}, {}
    for key, record in snapshot.get("rf/history", {}).items():
        owner = json.loads(key)
        if isinstance(record, str):
            shallow[dotted(owner)] = dotted(owner, record)
        else:
            region = owner[:1] if isinstance(snapshot["state"], dict) else []
            deep[dotted(owner)] = (dotted(region, record),)
    saved = Snapshot(
        machine="m",
        configuration=leaves(snapshot["state"]),
        context=user_data(snapshot),
        history_shallow=shallow,
        history_deep=deep,
    )
    return machine.restore(saved)


def our_effects(effects):
    """The user's as they are, and the built-in ones by what they start or stop."""
    for effect in effects:
        match getattr(effect, "kind", None):
            case None:
                yield effect
            case "crucible.scheduleAfter":
                yield ["timer", effect.state, effect.delay / MILLISECOND]
            case "crucible.spawnActor":
                yield ["child", effect.src["name"], effect.input]
            case "crucible.spawnAll":
                for each in effect.children:
                    yield ["child", each["src"]["name"], each.get("input")]
            case _:
                yield ["stop", effect.id.split(":")[1]]


def their_effects(effects):
    for id, value in effects:
        if not (isinstance(value, dict) and "rf/parent-id" in value):
            yield [id, value]
        elif id == "rf.machine/after-schedule":
            yield ["timer", dotted(value["rf/spawn-id"]), value["delay-key"]]
        elif id == "rf.machine/spawn":
            yield ["child", value["machine-id"], value.get("data")]
        elif id != "rf.machine/spawn-all-init":
            yield ["stop", dotted(value["rf/spawn-id"])]


def step_difference(ir, call):
    instance = restored(load(ir).quench(BEHAVIORS), call["snapshot"])
    event, *arguments = call["event"]
    if event == "rf.machine.timer/after-elapsed":
        delay, _epoch, path = arguments
        event = dotted("after", str(delay), path)
    try:
        effects = instance.fire(event).effects
    except MicrostepOverflowError:  # both undo the step; re-frame2 only logs it
        effects = ()
    expected = call["expect-next-snapshot"]
    pairs = {
        "state": (instance.configuration, leaves(expected["state"])),
        "data": (instance.context, user_data(expected)),
        "tags": (sorted(instance.tags), expected.get("tags", [])),
        "effects": ([*our_effects(effects)], [*their_effects(call["expect-effects"])]),
    }
    return ", ".join(what for what, (ours, theirs) in pairs.items() if ours != theirs)


def registration_difference(ir, call):
    try:
        found = load(ir).temper(lint=False)
    except ChartError as error:
        found = error.diagnostics
    # These fixtures are fragments, whose joins' events lead nowhere.
    found = [d for d in found if d.code != "unhandled-event"]
    if "expect-error" in call:
        codes = CODES[call["expect-error"].removeprefix("rf.error/machine-")]
        if any(d.code in codes and d.severity == "error" for d in found):
            return ""
        if not found:
            return "accepted"
    return ", ".join(f"{d.severity} `{d.code}`" for d in found)


def difference(fixture, call, semantics):
    """What Crucible does otherwise, in the words of the docs. Empty if they agree."""
    handlers = fixture.get("fixture/handlers", {})
    ir = Translation(call["definition"], handlers, semantics).ir
    if call["call"] == "reg-machine":
        return registration_difference(ir, call)
    return step_difference(ir, call)
