"""What the coverage plugin counts, and what it does not."""

import asyncio
import json
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import count
from unittest.mock import Mock

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen import simulate
from crucible_gen.dsl import after, always, field, final, forge, on, state
from crucible_gen.model import Action, Ref
from crucible_gen.pytest_plugin.report import lines_of, report_of
from crucible_gen.pytest_plugin.watching import Watcher
from crucible_gen.testgen import Rig
from crucible_runtime.durable import Runner, open_store
from tests.support.charts import ROOT
from tests.support.corpus import BEHAVIORS, cases
from tests.support.scxml_random import RandomScxml

DOOR = forge(
    "door",
    state(
        "shut",
        on("push", to="moving", when=field("n") > 9),
        on("push", to="moving", when="strong"),
        on("push", to="moving", when=field("n") > 0),
    ),
    state("moving", always(to="open")),
    state("open", after("1s", to="gone")),
    final("gone"),
    first_context={"n": 1},
)
WEAK = {"strong": lambda context, event: False}
FAMILY = """<scxml xmlns="http://www.w3.org/2005/07/scxml" name="parent">
  <state id="p">
    <invoke><content><scxml name="child">
      <datamodel><data id="n" expr="1"/></datamodel>
      <state id="c">
        <invoke><content><scxml name="grandchild"><final id="g"/></scxml></content></invoke>
        <transition event="done.invoke" cond="n == 0" target="d"/>
        <transition event="done.invoke" cond="n == 1" target="d"/>
      </state>
      <final id="d"/>
    </scxml></content></invoke>
    <transition event="done.invoke" target="q"/>
  </state>
  <final id="q"/>
</scxml>"""


@pytest.fixture
def watcher():
    watcher = Watcher()
    watcher.start()
    yield watcher
    watcher.stop()


def forget(tally):
    tally.transitions.clear()
    tally._seen.clear()


def only(watcher):
    (tally,) = watcher.tallies.values()
    assert tally.unsure <= tally.transitions
    return tally


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
@pytest.mark.parametrize("options", [{}, {"history": 1}, {"check": True}], ids=str)
@pytest.mark.parametrize(("n", "strong", "number"), [(10, 0, 0), (1, 1, 1), (1, 0, 2)])
def test_guards_tell_transitions_apart(watcher, semantics, options, n, strong, number):
    guard = Mock(side_effect=[strong])
    machine = replace(DOOR, semantics=semantics).quench({"strong": guard})
    assert machine.cast({"n": n}, **options).fire("push").state == "open"
    assert only(watcher).transitions == {number, 3}
    assert only(watcher).states == {"shut", "moving", "open"}
    assert guard.call_count == (n < 10)


def test_questions_refusals_and_tools_are_not_tests(watcher):
    machine = DOOR.quench(WEAK)
    for instance in machine.cast(), machine.cast(check=True):
        assert instance.can("push") and instance.enabled_events() == ("push",)
    assert len(machine.plan_path("shut", "gone")) == 2
    assert not machine.cast({"n": 0}).fire("push")
    assert simulate(DOOR, ["push", "+1s"]).configuration == ("gone",)
    Rig(DOOR).start().fire("push", given={"n > 9": True})
    assert (only(watcher).states, only(watcher).transitions) == ({"shut"}, set())


def test_a_behavior_that_raises_is_still_named(watcher):
    instance = DOOR.quench({"strong": lambda context, event: 1 / 0}).cast()
    with pytest.raises(rt.GuardError, match="guard 'strong' raised ZeroDivisionError"):
        instance.fire("push")
    assert only(watcher).transitions == set()


def test_under_a_host(watcher):
    host = rt.Host(DOOR.quench(WEAK).cast(), clock=rt.FakeClock())
    host.send("push")
    host.advance(timedelta(seconds=1))
    assert only(watcher).transitions == {2, 3, 4}


def test_under_an_async_host(watcher):
    async def main():
        async with rt.AsyncHost(DOOR.quench(WEAK).cast(), clock=rt.FakeClock()) as host:
            await host.send("push")

    asyncio.run(main())
    assert only(watcher).transitions == {2, 3}


def test_a_durable_step_counts_and_its_replay_does_not(watcher):
    store, machine, clock = open_store("memory:"), DOOR.quench(WEAK), rt.FakeClock()
    with Runner(machine, store, clock=clock) as runner:
        runner.start("d").fire("push")
    assert only(watcher).transitions == {2, 3}
    forget(only(watcher))
    with Runner(machine, store, clock=clock) as runner:
        assert runner.load("d").instance.state == "open"
    assert only(watcher).transitions == set()


def test_child_charts_have_their_own_tallies(watcher):
    machine = crucible_gen.loads(FAMILY, "f.scxml").quench()
    assert rt.Host(machine.cast(), clock=rt.FakeClock()).instance.done
    found = {t.chart.name: (t.transitions, t.unsure) for t in watcher.tallies.values()}
    assert found == {
        "parent": ({0}, set()),
        "child": ({1}, set()),
        "grandchild": (set(), set()),
    }


def test_what_cannot_be_told_is_not_counted():
    machine, watcher, fire = DOOR.quench(WEAK), Watcher(), rt.Instance.fire
    watcher.start()
    try:
        machine.cast().fire("push")
    finally:
        watcher.stop()
    assert rt.Instance.fire is fire
    lines = list(lines_of(report_of(watcher.tallies.values(), ROOT), False))
    assert lines[0] == "door: 3/4 states (75%), 1/5 transitions (20%)"
    assert lines[3] == "  cannot tell whether it took shut: push [strong] -> moving"


def numbered(state, numbers):
    """With an action on each transition that says which it is."""
    transitions = [
        (
            t
            if t.forbidden
            else replace(t, block=(Action(Ref("say", {"n": next(numbers)})), *t.block))
        )
        for t in state.transitions
    ]
    children = tuple([numbered(child, numbers) for child in state.children])
    return replace(state, transitions=tuple(transitions), children=children)


def agrees(watcher, chart, behaviors, context, events):
    """Each step is credited with just what a chart that announces them says."""
    said = []
    say = {"say": lambda context, event, *, n: said.append(n)}
    loud = replace(chart, root=numbered(chart.root, count())).quench(behaviors | say)
    machine = chart.quench(behaviors)
    tally, steps = watcher.tallies[machine.to_json()], 0
    with suppress(rt.MicrostepOverflowError):
        one, other = machine.cast(*context), loud.cast(*context)
        for event in events:
            assert (tally.transitions, tally.unsure) == (set(said), set())
            assert one.context == other.context
            steps += bool(said)
            said.clear()
            forget(tally)
            one.fire(*event), other.fire(*event)
    return steps


def corpus_steps(watcher, semantics, stride):
    mix = rt.assign(lambda context, event, *, k: BEHAVIORS["mix"](context, event, k=k))
    return sum(
        agrees(
            watcher,
            crucible_gen.loads(json.dumps(case["machine"])),
            BEHAVIORS | {"mix": mix},
            [case["context"]],
            [(step["event"],) for step in case["steps"] if "event" in step],
        )
        for case in cases(semantics)[::stride]
    )


def scxml_steps(watcher, seeds):
    return sum(
        agrees(
            watcher, crucible_gen.loads(each.text, "c.scxml"), {}, [], each.events(20)
        )
        for each in map(RandomScxml, seeds)
    )


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_recorded_cases_are_credited_exactly(watcher, semantics):
    assert corpus_steps(watcher, semantics, 200) > 10


def test_random_scxml_is_credited_exactly(watcher):
    assert scxml_steps(watcher, [1]) > 5
