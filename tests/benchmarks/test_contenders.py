"""The benchmarks measure what they claim to. Nothing here is timed or needs a peer."""

import json

import pytest

import crucible_gen
from tests.benchmarks import scxml_runners
from tests.benchmarks.contenders.crucible import Crucible
from tests.benchmarks.contenders.hand_written import HandWritten
from tests.benchmarks.large_charts import SHAPES, regions
from tests.benchmarks.large_scxml import SIZES
from tests.benchmarks.sections.restore import checked_save
from tests.benchmarks.workloads import BEHAVIORS, WORKLOADS, DifferentWork

each_kind = pytest.mark.parametrize("kind", [Crucible, HandWritten])
each_workload = pytest.mark.parametrize("workload", WORKLOADS, ids=lambda w: w.name)


def quench(document):
    return crucible_gen.loads(json.dumps(document), "chart.json").quench(BEHAVIORS)


@each_kind
@each_workload
def test_a_contender_does_the_work_of_the_chart(kind, workload):
    contender = kind(workload)
    instance = contender.cast()
    for events in range(4):
        workload.check(contender, instance, events)
        contender.fire(instance, 1)
    checked_save(workload, contender)


@each_workload
def test_a_contender_that_drops_an_event_is_caught(workload):
    contender = HandWritten(workload)
    with pytest.raises(DifferentWork):
        workload.check(contender, contender.cast(), events=1)


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape.name)
def test_a_large_chart_has_its_size_and_takes_its_lap(shape):
    machine = quench(shape.build(250))
    assert len(machine.states) == 250
    instance = machine.cast(0)
    start = instance.state
    assert all(instance.fire(event) for event in shape.lap)
    assert (instance.state, instance.context) == (start, len(shape.lap))


def test_every_region_moves_on_each_event():
    instance = quench(regions(3, 4)).cast(0)
    instance.fire("next")
    assert (instance.configuration, instance.context) == (("r0s1", "r1s1", "r2s1"), 3)


@pytest.mark.parametrize("lap", scxml_runners.LAPS, ids=lambda lap: lap.path.stem)
def test_an_scxml_lap_ends_where_it_began(lap):
    by_hand = [scxml_runners.HandWritten] * (lap.path.stem == "data")
    for kind in (scxml_runners.Crucible, *by_hand):
        runner = kind(lap.path)
        instance = runner.cast()
        lap.check(runner, instance)
        lap.check(runner, instance)
        runner.sender(instance)("t")
        with pytest.raises(DifferentWork):
            lap.check(runner, instance)


@pytest.mark.parametrize("build", SIZES, ids=lambda build: build.__name__)
def test_a_large_scxml_chart_takes_its_event(build):
    instance = crucible_gen.loads(build(30), "chart.scxml").quench().cast()
    assert instance.fire("next") and instance.context["n"] > 0
