"""The cases recorded from the Go kernel."""

import json

import pytest

import crucible_runtime as rt
from tests.support import corpus
from tests.support.charts import envelopes, load


def observe(instance, step):
    return {
        "configuration": list(instance.configuration),
        "context": instance.context,
        "done": instance.done,
        "effects": envelopes(step.effects),
        "outcome": step.outcome,
        "exited": list(step.exited),
        "entered": list(step.entered),
    }


def replay(instance, steps):
    for recorded in steps:
        if "error" in recorded:
            with pytest.raises(rt.MicrostepOverflowError) as raised:
                instance.fire(recorded["event"])
            step = raised.value.step
        else:
            step = instance.fire(recorded["event"])
        assert observe(instance, step) == recorded["expect"]


def test_the_corpus_is_whole():
    assert len(corpus.cases("crucible")) == 394


@pytest.mark.parametrize(
    "case", corpus.cases("crucible"), ids=lambda case: case["name"]
)
def test_case(case):
    machine = load(case["machine"]).quench(corpus.BEHAVIORS)
    instance = machine.cast(case["context"])
    started = observe(instance, instance.start)
    assert {key: started[key] for key in case["start"]} == case["start"]
    replay(instance, case["steps"][:12])
    saved = (
        json.dumps(case["snapshot"])
        if "snapshot" in case
        else instance.snapshot().to_json()
    )
    replay(instance, case["steps"][12:])
    replay(machine.restore(rt.Snapshot.from_json(saved)), case["steps"][12:])
