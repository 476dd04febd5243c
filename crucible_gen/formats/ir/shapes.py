"""The keys of each IR object, in canonical order, with their types.

The reader checks against this table, the writer orders by it, and the JSON Schema is
made from it. A type is one of `PLAIN`, the name of another shape, or `[type]`.
"""

from ...model.guards import Symbol
from .content_shapes import CONTENT, CONTENT_STEPS
from .keys import Key

SCHEMA_VERSION = "1.0"
"""What the Go kernel reads."""
EXTENDED_VERSION = "1.1"
"""For a chart that needs any of the keys in `ADDED`."""

# Keys in a machine's `meta`.
CONTEXT_CLASS = "crucible.py/context"
FIRST_CONTEXT = "crucible.py/firstContext"
EVENTS = "crucible.py/events"
EXPRESSIONS = "crucible.expr/rich"

REQUIRES = "crucible.py/requires"
"""The key, in a state's `meta`, of the guards that `assay` checks."""

PLAIN: dict[str, tuple[tuple[type, ...], str]] = {
    "string": ((str,), "a string"),
    "name": ((str, int), "a string or a whole number"),
    "bool": ((bool,), "true or false"),
    "int": ((int,), "a whole number"),
    "object": ((dict,), "an object"),
    "scalar": ((str, int, float, bool), "a string, a number, true or false"),
    "any": ((str, int, float, bool, list, dict), "any value"),
}
PLAIN["data"] = PLAIN["any"]  # code can see the order of its keys, so that is kept

SYMBOLS: dict[str, Symbol] = {
    "eq": "==",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
}
OPERANDS = ("field", "literal")
OPS = ("leaf", "stateIn", "and", "or", "not", *SYMBOLS, "in", *OPERANDS, "holds")
LITERAL_TYPES = ("string", "enum", "int", "float", "bool", "duration")
FIELD_KINDS = (*LITERAL_TYPES, "time", "object", "list", "map", "any")
LONGEST_DELAY = 2**63 - 1

_META = Key("object", "Anything. It is kept, and has no effect on a step.")

SHAPES: dict[str, dict[str, Key]] = {
    "machine": {
        "schemaVersion": Key("string", 'The version of this format: "1.0" or "1.1".'),
        "id": Key("string", "A stable identity for the definition."),
        "name": Key("string", "Snapshots and effect ids carry it."),
        "version": Key("string", "The version of this chart."),
        "input": Key("object", "A description of the machine's input."),
        "output": Key("object", "A description of the machine's output."),
        "context": Key("schema", "The fields of the context."),
        "states": Key("[state]", "The top-level states.", True),
        "initial": Key("name", "The state to start in, at any depth.", True),
        "hasInitial": Key("bool", "Must be true.", True, (True,)),
        "meta": _META,
    },
    "state": {
        "name": Key("name", "Unique in the machine.", True),
        "ownedBy": Key("string", "A label for diagrams."),
        "transitions": Key("[transition]", "Tried in order."),
        "onEntry": Key("[ref]", "Actions run on entry."),
        "onExit": Key("[ref]", "Actions run on exit."),
        "isFinal": Key("bool", "A final state completes its parent."),
        "onDone": Key("[ref]", "Actions run when all active leaves beneath are final."),
        "onEntryAssign": Key("[ref]", "Assigns run on entry, after the actions."),
        "onExitAssign": Key("[ref]", "Assigns run on exit, after the actions."),
        "children": Key("[state]", "Makes it compound: one child is active."),
        "initialChild": Key("name", "The child that is entered by default."),
        "regions": Key("[region]", "Makes it parallel: all regions are active."),
        "historyType": Key("int", "1: shallow history. 2: deep.", False, (0, 1, 2)),
        "historyDefault": Key("name", "Where history leads while nothing is recorded."),
        "invoke": Key("[invocation]", "What runs while the state is active."),
        "meta": _META,
    },
    "region": {
        "name": Key("string", "Unique in its parallel state.", True),
        "states": Key("[state]", "One of them is active.", True),
        "initialChild": Key("name", "The state that is entered by default.", True),
        "meta": _META,
    },
    "transition": {
        "from": Key("name", "Ignored: the source is the state that holds the list."),
        "to": Key("name", "The target. Without one, nothing is exited or entered."),
        "on": Key("name", "The event."),
        "guards": Key("[ref]", "All must hold."),
        "guardExpr": Key("guard", "Must hold too."),
        "effects": Key("[ref]", "Actions."),
        "assigns": Key("[ref]", "Assigns, run after the actions."),
        "raise": Key("[name]", "Events to handle within the same step."),
        "after": Key("int", "Nanoseconds after entry at which a timer fires `on`."),
        "internal": Key("bool", "Ignore `to`."),
        "reenter": Key("bool", "Exit and enter a target that is already active."),
        "eventLess": Key("bool", "Taken, with no event, whenever its guards hold."),
        "wildcard": Key(
            "bool", "For any event that the state does not otherwise take."
        ),
        "forbidden": Key("bool", "Swallow the event, so that no ancestor sees it."),
        "waitMode": Key("int", "A hint for hosts; it has no effect on a step."),
        "srcFile": Key("string", "Where it was authored."),
        "srcLine": Key("int", "Where it was authored."),
        "meta": _META,
    },
    "invocation": {
        "id": Key("string", "Replaces the derived id."),
        "src": Key("ref", "The service or child machine.", True),
        "input": Key("object", "Passed to it."),
        "onDone": Key("name", "The event fired with its result."),
        "onError": Key("name", "The event fired with its error."),
        "kind": Key("int", "0: a service. 1: a child machine.", False, (0, 1)),
        "systemId": Key("string", "A name by which other actors can reach it."),
        "meta": _META,
    },
    "ref": {
        "name": Key("string", "The behavior.", True),
        "params": Key("object", "Its keyword arguments."),
        "meta": _META,
    },
    "guard": {
        "op": Key("string", "What this node does.", True, OPS),
        "kind": Key("string", "The tier that it was authored in; it has no effect."),
        "ref": Key("ref", "For `leaf`: the named guard."),
        "in": Key("name", "For `stateIn`: the state."),
        "path": Key("string", "For `field`: a dotted path into the context."),
        "literal": Key("literal", "For `literal`: the value."),
        "set": Key("[literal]", "For `in`: the members."),
        "children": Key("[guard]", "The terms or operands."),
        "meta": _META,
    },
    "literal": {
        "type": Key("string", "The type of the value.", True, LITERAL_TYPES),
        "value": Key("scalar", 'A duration is Go text, such as "1m30s".', True),
    },
    "declaration": {
        "event": Key("name", "The event.", True),
        "payload": Key(
            "string", 'The type of its data, such as "shop.models:Card".', True
        ),
    },
    "schema": {
        "fields": Key("[field]", "The top-level fields."),
        "meta": _META,
    },
    "field": {
        "name": Key("string", "Empty for the type of an element or a key."),
        "kind": Key(
            "string",
            "string, int, float, bool, duration, time, enum, object, list, map or any.",
        ),
        "nullable": Key("bool", "Whether it may be null."),
        "enum": Key("[string]", "For `enum`: the values."),
        "fields": Key("[field]", "For `object`: its fields."),
        "elem": Key("field", "For `list` and `map`: the type of an element."),
        "key": Key("field", "For `map`: the type of a key."),
        "meta": _META,
    },
}

_TIMEOUT = {
    "timeout": Key("any", 'Milliseconds, or ISO 8601 text such as "PT5S".'),
    "onTimeout": Key("any", "Where to go then: a state, a branch or a list of them."),
}
_IS_PARALLEL = Key("bool", "Not under `crucible`: all of its child states are active.")
_OF_ANY_STATE = {
    "tags": Key("[string]", "Labels that an instance has while the state is active."),
    "entrySteps": Key("[step]", "Run in order on entry, after the other two lists."),
    "exitSteps": Key("[step]", "Run in order on exit, after the other two lists."),
    "doneSteps": Key("[step]", "Run in order when it completes, after `onDone`."),
    "spawnAll": Key("[join]", "Groups of child machines that run while it is active."),
    **_TIMEOUT,
    "output": Key("any", "For a final state or the root: the result."),
    "outputKey": Key("string", "Or the dotted path of the result in the context."),
    "scxml": Key("element", "What a state has only under the semantics `scxml`."),
}

ADDED: dict[str, dict[str, Key]] = {
    "machine": {
        "semantics": Key(
            "string", "The rules of a step.", False, ("crucible", "xstate", "scxml")
        ),
        "regions": Key("[region]", "In place of `states`: the machine is parallel."),
        "isParallel": _IS_PARALLEL,
        "root": Key("root", "What the machine does as the state around all others."),
        "privateEvents": Key("[name]", "Events that only the chart itself may raise."),
        "microstepLimit": Key("int", "How many turns a step may take to settle."),
        "outputSchema": Key("field", "What the result must fit."),
        "sensitive": Key("[string]", "Context paths to keep out of logs and errors."),
        "scxml": Key("document", "What a chart has only under the semantics `scxml`."),
    },
    "state": {
        "isParallel": _IS_PARALLEL,
        "historyDefaults": Key(
            "[name]", "Not under `crucible`: defaults in several regions."
        ),
        "choice": Key("[transition]", "Makes it a choice: branches, tried in order."),
        "doneEvent": Key("name", "The event that is raised when it completes."),
        **_OF_ANY_STATE,
        "isError": Key("bool", "For a final state: it stands for failure."),
    },
    "transition": {
        "prefix": Key("bool", "Also for events that go on from `on` after a dot."),
        "alsoOn": Key("[trigger]", "Further events that it is for."),
        "targets": Key("[name]", 'In place of `to`: several states, or "", the root.'),
        "steps": Key("[step]", "Run in order, after `effects`, `assigns` and `raise`."),
        "delay": Key("ref", "In place of `after`: a behavior that gives the delay."),
        "timerEvent": Key("name", "With `prefix`: the event that its timer fires."),
    },
    "invocation": _TIMEOUT,
    "guard": {"cond": Key("string", "For `holds`, under `scxml`: the code.")},
}
"""The keys that 1.1 adds. In a document that says it is 1.0, they are unknown keys."""

_OF_THE_ROOT = (
    *("transitions", "onEntry", "onExit", "onDone", "onEntryAssign", "onExitAssign"),
    "invoke",
)
SHAPES |= {
    "root": {
        **{key: SHAPES["state"][key] for key in _OF_THE_ROOT},
        **_OF_ANY_STATE,
        "meta": _META,
    },
    "step": {
        "action": Key("ref", "An action to run."),
        "assign": Key("ref", "Or an assign."),
        "raise": Key("name", "Or an event to handle within the same step."),
        "data": Key("any", "For `raise`: the event's data."),
        **CONTENT_STEPS,
    },
    "trigger": {
        "on": Key("name", "The event.", True),
        "prefix": ADDED["transition"]["prefix"],
    },
    "join": {
        "id": Key("string", "Replaces the derived id."),
        "children": Key("[invocation]", "The child machines, each with an `id`."),
        "join": Key("any", 'How many must be done: "all", "any", a number or a guard.'),
        "onDone": Key("name", "The event fired once they are."),
        "onError": Key("name", "The event fired for the first failure."),
        "cancel": Key("bool", "Unless false, the rest are stopped once it is decided."),
        **_TIMEOUT,
        "meta": _META,
    },
    **CONTENT,
}
for _shape, _keys in ADDED.items():
    SHAPES[_shape] |= _keys
    SHAPES[_shape]["meta"] = SHAPES[_shape].pop("meta")  # it stays last
