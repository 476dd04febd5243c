"""Runs compiled text as a generated module would."""

from types import SimpleNamespace

from crucible_gen.datamodel import Inline, Scope, expression
from crucible_runtime import datamodel as dm
from crucible_runtime.frozen import freeze

CONTEXT = freeze(
    {
        "n": 7,
        "zero": 0,
        "half": -2.5,
        "s": "a.b.c",
        "digits": "12",
        "blank": "",
        "yes": True,
        "nothing": None,
        "xs": [3, 1, 2],
        "empty": [],
        "d": {"a": 1, "b": {"c": [5]}},
    }
)
"""Frozen, so that any change to it fails."""

EVENT = SimpleNamespace(
    name="go.now",
    data={"x": 4},
    type="external",
    sendid=None,
    origin="#_scxml_1",
    origintype="scxml",
    invokeid=None,
)


def scope(datamodel="python", names=CONTEXT, **more):
    return Scope("kiln", datamodel, frozenset(names), frozenset({"on", "off"}), **more)


def run(inline, context=CONTEXT, event=EVENT):
    """It is given only the names that it says it uses."""
    assert isinstance(inline, Inline), inline
    free = {"context": context, "event": event, "active": {"on"}}
    names = {"dm": dm} | {name: free[name] for name in inline.uses}
    return eval(inline.text, names)


def value(source, datamodel="python", context=CONTEXT, event=EVENT):
    return run(expression(source, scope(datamodel, context)), context, event)


def with_data(data):
    return SimpleNamespace(**vars(EVENT) | {"data": data})
