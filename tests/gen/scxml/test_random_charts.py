"""Generated code against the standard's algorithm, on seeded random charts.

Set CRUCIBLE_SEEDS for a longer run.
"""

import os
from itertools import count

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen.lower import procedures, scopes, scxml, xstate
from crucible_runtime import program
from crucible_runtime.frozen import thaw
from crucible_runtime.scxml.signals import STAMP
from crucible_runtime.xstate import selections
from tests.support.scxml_charts import through_json, variables
from tests.support.scxml_random import RandomScxml
from tests.support.scxml_reference import Overflow, Reference

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "50")))
LIMIT = 30  # low, so that loops end quickly
AMPLE = 20 * LIMIT
"""The engine spends no turn on a done event that nothing could take."""

THRESHOLDS = [
    (scopes, "FOLD"),
    (xstate, "INLINE_CALLS"),
    (xstate, "INLINE_STATES"),
    (scxml, "REPEATS"),
    (procedures.Step, "spare"),
    (selections, "FEW"),
    (selections, "LEAVES"),
]


def plain(effect):
    if isinstance(effect, rt.Logged):
        return "log", effect.label, effect.message
    if isinstance(effect, rt.CancelScheduled):
        return "cancel", effect.id
    data = thaw(effect.data)
    data = data["data"] if data and STAMP in data else data
    return (
        "timer" if isinstance(effect, rt.ScheduleAfter) else "send",
        effect.event,
        data,
    )


def assert_agrees(instance, step, oracle):
    assert list(map(plain, step.effects)) == oracle.effects
    assert (list(step.exited), list(step.entered)) == (oracle.exited, oracle.entered)
    assert step.configuration == instance.configuration == oracle.configuration
    assert variables(instance) == oracle.data
    assert (instance.done, instance.output) == (oracle.done, oracle.output)


def compare(machine, text, events):
    oracle = Reference(text)
    try:
        instance = machine.cast()
    except rt.MicrostepOverflowError:
        with pytest.raises(Overflow):
            oracle.start(LIMIT)
        return
    oracle.start(AMPLE)
    assert_agrees(instance, instance.start, oracle)
    for number, (event, data) in enumerate(events):
        before = instance.snapshot()
        saved = before.to_json()
        if number % 7 == 3:
            instance = machine.restore(through_json(before))
        accepts = instance.can(event, data)
        try:
            step = instance.fire(event, data)
        except rt.MicrostepOverflowError:
            with pytest.raises(Overflow):
                oracle.fire(event, data, LIMIT)
            assert instance.snapshot() == before
            continue
        oracle.fire(event, data, AMPLE)
        assert_agrees(instance, step, oracle)
        assert (step.ok, accepts, step.event) == (oracle.moved, oracle.moved, event)
        assert step.trace.from_state == str(before.current)
        assert before.to_json() == saved


def settles(chart):
    """One in five never gets through its start, and so shows little."""
    try:
        Reference(chart.text).start(LIMIT)
    except Overflow:
        return False
    return True


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_chart_runs_as_the_standard_says(seed, monkeypatch):
    drawn = map(RandomScxml, count(100 * seed))
    chart = next(each for each in drawn if settles(each) or seed % 25 == 0)
    monkeypatch.setattr(program, "MICROSTEP_LIMIT", LIMIT)
    for module, name in () if seed % 2 else THRESHOLDS:
        if chart.chance(0.4):
            monkeypatch.setattr(module, name, 0)
    machine = crucible_gen.loads(chart.text, "chart.scxml").quench()
    for _ in range(2):  # the second meets what the first has left in the caches
        compare(machine, chart.text, chart.events(16))
