"""The conformance corpora give their own results, though nothing outlives a step.

A fixed sample of each is run. With CRUCIBLE_CORPORA=all, every case is.
"""

import json
from datetime import timedelta
from functools import cache

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen.dsl import forge, state
from tests.features.revivals import WAYS, revived
from tests.support import corpus
from tests.support.charts import SHARED, envelopes, load, shared


def recorded_cases(semantics, stride):
    cases = corpus.sample(corpus.cases(semantics), stride)
    return pytest.mark.parametrize("case", cases, ids=lambda case: case["name"])


def scxml_files(folder, stride):
    """Without the shared folder there is one case, which skips."""
    folder = f"conformance/scxml/{folder}"
    paths = sorted((SHARED / folder).rglob("*.scxml"))
    paths = [path for path in paths if not path.stem.endswith("sub1")]
    names = [str(path.relative_to(SHARED)) for path in corpus.sample(paths, stride)]
    return pytest.mark.parametrize("name", names or [folder])


@cache
def idler():
    return forge("idler", state("idle")).quench()


@recorded_cases("crucible", 10)
def test_a_case_of_the_go_kernel(case):
    """It recorded the kernel alone, so services, timers and children do nothing."""
    machine = load(case["machine"]).quench(corpus.BEHAVIORS)
    options = {"hold": True, "actors": {"child": idler()}}
    for way in WAYS:
        with revived(way, machine, case["context"], **options) as run:
            for recorded in case["steps"]:
                if "error" in recorded:
                    with pytest.raises(rt.MicrostepOverflowError) as raised:
                        run.send(recorded["event"])
                    step = raised.value.step
                else:
                    step = run.send(recorded["event"])
                assert recorded["expect"] == {
                    "configuration": list(run.instance.configuration),
                    "context": run.instance.context,
                    "done": run.instance.done,
                    "effects": envelopes(step.effects),
                    "outcome": step.outcome,
                    "exited": list(step.exited),
                    "entered": list(step.entered),
                }, way


@recorded_cases("xstate", 10)
def test_a_case_of_xstate(case):
    mix = rt.assign(lambda c, e, *, k: corpus.BEHAVIORS["mix"](c, e, k=k))
    machine = load(case["machine"]).quench(corpus.BEHAVIORS | {"mix": mix})
    for way in WAYS:
        with revived(way, machine, case["context"]) as run:
            for recorded in [{"expect": case["start"]}, *case["steps"]]:
                if "advance" in recorded:
                    run.advance(timedelta(milliseconds=recorded["advance"]))
                elif "event" in recorded:
                    run.send(recorded["event"])
                assert recorded["expect"] == {
                    "configuration": list(run.instance.configuration),
                    "context": run.instance.context,
                    "done": run.instance.done,
                    "tags": sorted(run.instance.tags),
                    "effects": run.effects,
                }, way
                run.effects.clear()
        assert run.errors == [], way


@scxml_files("structural", 4)
def test_a_structural_scxml_chart_follows_its_script(name):
    path = shared(name)
    machine = crucible_gen.load(path).quench()
    script = json.loads(path.with_suffix(".json").read_text())
    for way in WAYS:
        with revived(way, machine) as run:
            found = set(run.instance.configuration)
            assert found == set(script["initialConfiguration"]), way
            for step in script["events"]:
                run.advance(timedelta(milliseconds=step.get("after", 0)))
                run.send(step["event"]["name"])
                found = set(run.instance.configuration)
                assert found == set(step["nextConfiguration"]), way
        assert run.errors == [], way


@scxml_files("w3c", 4)
def test_a_w3c_test_ends_in_pass(name):
    machine = crucible_gen.load(shared(name)).quench()
    for way in WAYS:
        with revived(way, machine) as run:
            run.advance(timedelta(minutes=2))
        assert (run.instance.configuration, run.errors) == (("pass",), []), way
