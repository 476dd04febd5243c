"""The shapes that only the semantics `scxml` has. They are part of `SHAPES`."""

from .keys import Key


def _twins(key: str, doc: str, kind: str = "string") -> dict[str, Key]:
    return {key: Key(kind, doc), f"{key}Expr": Key("string", "Or code that gives it.")}


_VALUE = {
    "value": Key("data", "The value itself."),
    "expr": Key("string", "Or code that gives it."),
}
_PAYLOAD = {"params": Key("[param]", "Its data, as a mapping."), **_VALUE}
_ID = {
    "id": Key("string", "Replaces the derived id."),
    "idLocation": Key("string", "Where the derived id is stored."),
}

CONTENT_STEPS = {
    "store": Key("store", "Under `scxml`: <assign>."),
    "script": Key("string", "Under `scxml`: the code of a <script>."),
    "log": Key("log", "Under `scxml`: <log>."),
    "if": Key("[case]", "Under `scxml`: the first case that holds is run."),
    "foreach": Key("foreach", "Under `scxml`: <foreach>."),
    "send": Key("send", "Under `scxml`: <send>."),
    "cancel": Key("cancel", "Under `scxml`: <cancel>."),
    "foreign": Key("foreign", "Under `scxml`: an element of another namespace."),
    "group": Key("[step]", "Under `scxml`: a failure skips only the rest of these."),
}

CONTENT: dict[str, dict[str, Key]] = {
    "document": {
        "datamodel": Key("string", "The language of its code, as it was declared."),
        "lateBinding": Key("bool", "A state's data gets its values on first entry."),
        "charts": Key("[child]", "All the charts that it and they can invoke."),
    },
    "child": {
        "src": Key("string", "The name by which it is invoked.", True),
        "chart": Key("machine", "A whole chart, with no `charts` of its own.", True),
    },
    "element": {
        "alsoInitial": Key("[name]", "Further initial states, in other regions."),
        "initialSteps": Key("[step]", "Run when it is entered by default."),
        "data": Key("[datum]", "The keys of the context that it declares."),
        "doneData": Key("payload", "For a final state: the data of the done event."),
        "sessions": Key("[session]", "Each is an <invoke>."),
    },
    "datum": {"name": Key("string", "The key of the context.", True), **_VALUE},
    "session": {
        **_twins("src", "One of the `charts`, or what a service is given."),
        **_twins("type", "Unless it is the standard's own, the name of a service."),
        **_ID,
        **_PAYLOAD,
        "autoforward": Key("bool", "Send it each event that comes from outside."),
        "finalize": Key("[step]", "Run on its events. If empty, they set the params."),
    },
    "payload": _PAYLOAD,
    "param": {
        "name": Key("string", "Its key in the data.", True),
        "expr": Key("string", "Code that gives its value."),
        "location": Key("string", "Or the place in the context that has it."),
    },
    "store": {"location": Key("string", "The place in the context.", True), **_VALUE},
    "log": {
        "label": Key("string", "Text that goes before the value."),
        "expr": Key("string", "Code that gives the value."),
    },
    "case": {
        "guardExpr": Key("guard", "Without one, the case always holds."),
        "steps": Key("[step]", "Run in order."),
    },
    "foreach": {
        "array": Key("string", "Code that gives the items.", True),
        "item": Key("string", "The variable for each item.", True),
        "index": Key("string", "The variable for its position."),
        "steps": Key("[step]", "Run for each item."),
    },
    "send": {
        **_twins("event", "The event."),
        **_twins("target", "Who gets it. Without one, the chart itself."),
        **_twins("type", "The event processor."),
        **_twins("delay", "Nanoseconds.", "int"),
        **_ID,
        **_PAYLOAD,
    },
    "cancel": _twins("id", "The id of a delayed send."),
    "foreign": {
        "ref": Key("ref", "An action that may be left unbound.", True),
        "text": Key("string", "How it was written."),
    },
}
