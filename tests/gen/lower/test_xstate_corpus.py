"""The cases recorded from XState."""

from datetime import timedelta

import pytest

import crucible_runtime as rt
from crucible_gen.lower import scopes, xstate
from crucible_runtime.xstate import selections
from tests.support import corpus
from tests.support.charts import load

MIX = corpus.BEHAVIORS["mix"]
BEHAVIORS = corpus.BEHAVIORS | {
    "mix": rt.assign(lambda context, event, *, k: MIX(context, event, k=k))
}
CASES = corpus.cases("xstate")
THIRDS = [corpus.sample(CASES[first::3], 2) for first in range(3)]


def replay(case, restoring=False):
    machine, effects = load(case["machine"]).quench(BEHAVIORS), []
    options = {"clock": rt.FakeClock(), "on_effect": effects.append}
    host = rt.Host(machine.cast(case["context"]), **options)
    for recorded in [{"expect": case["start"]}, *case["steps"]]:
        if "advance" in recorded:
            host.advance(timedelta(milliseconds=recorded["advance"]))
        elif "event" in recorded:
            host.send(recorded["event"])
        instance = host.instance
        assert recorded["expect"] == {
            "configuration": list(instance.configuration),
            "context": instance.context,
            "done": instance.done,
            "tags": sorted(instance.tags),
            "effects": effects,
        }
        effects.clear()
        if restoring:
            options["clock"] = rt.FakeClock()
            host = rt.Host.restore(machine, host.snapshot(), **options)


def test_the_corpus_is_whole():
    assert len(CASES) == 336


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case):
    replay(case)


@pytest.mark.parametrize("case", THIRDS[0], ids=lambda case: case["name"])
def test_case_with_every_step_planned_at_run_time(case, monkeypatch):
    monkeypatch.setattr(scopes, "FOLD", 0)
    monkeypatch.setattr(xstate, "INLINE_STATES", -1)
    replay(case)


@pytest.mark.parametrize("case", THIRDS[2], ids=lambda case: case["name"])
def test_case_as_if_it_had_many_configurations(case, monkeypatch):
    monkeypatch.setattr(selections, "FEW", 0)
    monkeypatch.setattr(selections, "LEAVES", 0)
    replay(case)


@pytest.mark.parametrize("case", THIRDS[1], ids=lambda case: case["name"])
def test_case_restored_after_every_step(case):
    replay(case, restoring=True)
