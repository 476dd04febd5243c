"""The examples, converted and read back, take the steps that they took before."""

from datetime import timedelta
from functools import cache
from random import Random

import pytest

import crucible_runtime as rt
from crucible_gen import load, loads
from crucible_gen.analysis.behaviors import signatures
from crucible_gen.formats.scxml.writer import to_scxml
from crucible_gen.formats.xstate.writer import to_xstate
from tests.support.charts import ROOT

PATHS = [
    *sorted(ROOT.glob("examples/*/chart.py")),
    ROOT / "examples/washer/washer.json",
]
example = cache(load)


def story(chart, original, events):
    """Each configuration, and each call of an action or an assign, in order."""
    told, turn = [], [0]

    def stand_in(name, kind):
        def behavior(context, event, /, **params):
            if kind == "guard":
                return Random(f"{name}{turn}").random() < 0.6
            told.append((name, params))
            return context if kind == "assign" else None

        return rt.assign(behavior) if kind == "assign" else behavior

    behaviors = {s.name: stand_in(s.name, s.kinds[0]) for s in signatures(original)}
    fields = (original.schema or {}).get("fields", ())
    context = {field["name"]: 1 for field in fields}
    machine = chart.quench(behaviors, context_type=dict)
    with rt.Host(machine.cast(context), clock=rt.FakeClock(), hold=True) as host:
        for turn[0], event in enumerate(events):
            host.advance(event) if isinstance(event, timedelta) else host.send(event)
            told.append(host.instance.configuration)
    return told


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.parent.name)
def test_as_scxml(path):
    original = example(path)
    text, _ = to_scxml(original)
    again = loads(text)
    assert {each.code for each in again.temper()} <= {"opaque-code"}
    assert to_scxml(again) == (text, ())
    names = [
        each.name
        for state, _ in original.root.walk()
        for transition in state.transitions
        for each in transition.events
    ]
    seen = set()
    for seed in range(3):
        events = Random(seed).choices([*names, timedelta(minutes=31)], k=40)
        told = story(original, original, events)
        assert story(again, original, events) == told
        seen.update(map(str, told))
    assert len(seen) > 2


@pytest.mark.parametrize("write", [to_scxml, to_xstate])
def test_the_context_that_a_schema_implies_is_written(write):
    washer = loads(write(example(PATHS[-1])).text)
    behaviors = {each.name: lambda *_, **params: None for each in signatures(washer)}
    assert washer.quench(behaviors).cast().context == {"load_kg": 0.0, "rinses": 0}
