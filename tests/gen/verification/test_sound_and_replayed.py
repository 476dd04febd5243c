"""No real run goes where the explorer did not, and `simulate` follows its paths.

Set CRUCIBLE_SEEDS for a longer run: it also takes more of each corpus.
"""

import os
from dataclasses import replace

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen.explore import explore, stepper
from crucible_gen.simulation.script import parse_guard, parse_script
from crucible_gen.simulation.simulator import Simulator
from crucible_gen.verification.replay import replay_of
from tests.support import corpus
from tests.support.charts import load, shared
from tests.support.random_charts import ExtendedChart, RandomChart
from tests.support.scxml_random import RandomScxml

SEEDS = int(os.environ.get("CRUCIBLE_SEEDS", "5"))
EVERY = max(1, 331 // SEEDS)
BEHAVIORS = corpus.BEHAVIORS | {
    "mod2": corpus.BEHAVIORS["mod"],
    "sometimes": lambda context, event: None,
}


@pytest.fixture(autouse=True)
def small_steps(monkeypatch):
    """A few of these charts are little but loops through many guards."""
    monkeypatch.setattr(stepper, "BRANCHES", 50 * SEEDS)


def assert_contains(graph, steps):
    """Each step is its configuration and what it entered; or None if it overflowed."""
    if not graph.is_complete:
        assert all("too many ways" in r or "more ways than" in r for r in graph.reasons)
        return
    found = {frozenset(graph.configuration(node)) for node in graph.nodes}
    for step in steps:
        if step is None:
            assert graph.trouble("overflows") or graph.trouble("repeats")
        else:
            assert frozenset(step[0]) in found
            assert set(step[1]) <= graph.entering.keys()


def replayed(graph, path, **changes):
    """Through the text of the command line."""
    replay = replay_of(graph, path)
    *options, events = replay.arguments()
    guards = [options[i + 1] for i, word in enumerate(options) if word == "--guard"]
    simulator = Simulator(replace(graph.chart, **changes), bare="--bare" in options)
    return simulator.play(list(map(parse_guard, guards)), parse_script(events))


def assert_replays(graph):
    paths = [
        (t, graph.path_along(graph.edges_through(e))) for t, e in graph.taking.items()
    ]
    paths.sort(key=lambda pair: sum(len(hop.needs) for hop in pair[1].hops))
    for transition, path in paths[-1:]:
        # The explorer takes errors that pile up as one, so it counts fewer turns.
        roomy = {"microstep_limit": 10_000} if graph.chart.semantics == "scxml" else {}
        run = replayed(graph, path, **roomy)
        assert run.configuration == path.configuration
        assert transition in [frame for frame in run.frames if frame.ok][-1].taken
    if path := graph.trouble("overflows") or graph.trouble("repeats"):
        assert "not settled" in replayed(graph, path).frames[-1].error


def real_steps(machine, context, events):
    try:
        instance = machine.cast(context)
    except rt.MicrostepOverflowError:
        return [None]
    steps = [(instance.configuration, instance.start.entered)]
    for event in events:
        try:
            step = instance.fire(*event)
            steps.append((step.configuration, step.entered))
        except rt.MicrostepOverflowError:
            steps.append(None)
    return steps


@pytest.mark.parametrize(
    "case",
    corpus.cases("crucible")[::EVERY] + corpus.cases("xstate")[::EVERY],
    ids=lambda case: case["name"],
)
def test_a_recorded_run(case):
    graph = explore(load(case["machine"]))
    recorded = [case["start"], *[step["expect"] for step in case["steps"]]]
    steps = [(each["configuration"], each.get("entered", ())) for each in recorded]
    assert_contains(graph, steps + [None for s in case["steps"] if "error" in s])
    assert_replays(graph)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_chart(seed):
    made = (ExtendedChart if seed % 2 else RandomChart)(seed)
    chart = replace(load(made.ir), microstep_limit=30)
    graph, events = explore(chart), [(event,) for event in made.script(60)]
    assert_contains(graph, real_steps(chart.quench(BEHAVIORS), {"n": seed}, events))
    assert_replays(graph)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_scxml_chart(seed):
    made = RandomScxml(seed)
    chart = replace(crucible_gen.loads(made.text), microstep_limit=30)
    graph = explore(chart, fixed_context=bool(seed % 2))
    assert_contains(graph, real_steps(chart.quench(), {}, made.events(60)))
    assert_replays(graph)


@pytest.mark.parametrize("number", [153, 207, 233, 309, 496])
def test_a_w3c_chart(number):
    chart = crucible_gen.load(shared(f"conformance/scxml/w3c/test{number}.scxml"))
    run, graph = crucible_gen.simulate(chart, ["+2m"], unbound=True), explore(chart)
    assert run.configuration == ("pass",)
    assert_contains(graph, [(f.configuration, f.entered) for f in run.frames])
    assert_replays(graph)
