"""Generated code against the plain interpreter, on seeded random charts.

Set CRUCIBLE_SEEDS for a longer run.
"""

import json
import os

import pytest

import crucible_runtime as rt
from crucible_runtime import program
from tests.support import corpus
from tests.support.charts import load
from tests.support.random_charts import ExtendedChart, RandomChart
from tests.support.reference import Overflow, Reference

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "0")))
SEEDS = SEEDS or corpus.sample(range(300), 3)
LIMIT = 12  # low, so that steps often come near it, and loops end quickly

BEHAVIORS = corpus.BEHAVIORS | {
    "mod2": corpus.BEHAVIORS["mod"],
    "sometimes": lambda context, event: "odd" if context["n"] % 2 else None,
}
KINDS = {"mod": "guard", "mod2": "guard", "mix": "assign"}


def recording(calls):
    def wrap(name, function):
        def recorded(context, event, **params):
            calls.append((KINDS.get(name, "action"), name, event.name))
            return function(context, event, **params)

        return recorded

    return {name: wrap(name, function) for name, function in BEHAVIORS.items()}


def assert_agrees(instance, step, oracle):
    effects = [
        (e.kind, e.id) if isinstance(e, rt.BuiltinEffect) else e for e in step.effects
    ]
    assert effects == oracle.effects
    assert list(step.exited) == oracle.exited
    assert list(step.entered) == oracle.entered
    assert step.configuration == instance.configuration == oracle.configuration
    assert (instance.context, instance.done) == (oracle.context, oracle.done)
    trace = step.trace
    actions = [name for name in trace.effects_emitted if name != "crucible.cancel"]
    for kind, names in (
        ("guard", trace.guards_evaluated),
        ("action", actions),
        ("assign", trace.assigns_applied),
    ):
        assert list(names) == [name for k, name, _ in oracle.calls if k == kind]


def assert_legal(instance, ir):
    def check(states):
        active = [s for s in states if instance.matches(s["name"])]
        assert len(active) == 1
        containers = [region["states"] for region in active[0].get("regions", [])]
        containers += [active[0]["children"]] if "children" in active[0] else []
        return [leaf for c in containers for leaf in check(c)] or [active[0]["name"]]

    assert tuple(check(ir["states"])) == instance.configuration


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", [RandomChart, ExtendedChart])
def test_a_random_chart_runs_as_the_interpreter_does(
    kind, seed, thresholds, monkeypatch
):
    monkeypatch.setattr(program, "MICROSTEP_LIMIT", LIMIT)
    chart, calls = kind(seed), []
    thresholds(0 if seed % 2 else chart.random.randrange(32))
    machine = load(chart.ir).quench(recording(calls))
    try:
        oracle = Reference(chart.ir, BEHAVIORS, {"n": seed}, LIMIT)
    except Overflow:
        with pytest.raises(rt.MicrostepOverflowError):
            machine.cast({"n": seed})
        return
    instance = machine.cast({"n": seed})
    assert_agrees(instance, instance.start, oracle)
    for number, event in enumerate(chart.script(40)):
        if number % 7 == 6:
            saved = instance.snapshot().to_json()
            instance = machine.restore(rt.Snapshot.from_json(saved))
            assert instance.snapshot().to_json() == saved
        before = instance.snapshot()
        try:
            outcome = oracle.fire(event)
        except Overflow:
            with pytest.raises(rt.MicrostepOverflowError):
                instance.fire(event)
            assert instance.snapshot() == before
            continue
        assert instance.can(event) == (outcome == "success")
        calls.clear()
        step = instance.fire(event)
        assert (step.outcome, step.event) == (outcome, event)
        assert step.trace.from_state == str(before.current)
        assert calls == oracle.calls
        assert_agrees(instance, step, oracle)
        assert_legal(instance, chart.ir)


def test_a_random_chart_survives_the_ir():
    for seed in SEEDS[: len(SEEDS) // 2]:
        ir = RandomChart(seed).ir
        chart = load(ir)
        written = chart.to_json()
        assert json.loads(written) == ir
        assert load(json.loads(written)) == chart
