"""Tables of phases from charts."""

from contextlib import suppress

import pytest

from crucible_runtime import MicrostepOverflowError
from crucible_runtime import lifecycle as lc
from crucible_runtime.lifecycle import Manager, Transitions
from examples.order import order_machine
from tests.support.charts import (
    always,
    chart,
    final,
    history,
    load,
    on,
    region,
    state,
    wildcard,
)
from tests.support.corpus import BEHAVIORS, cases
from tests.support.missions import Mission


def test_a_generated_module_gives_the_phases():
    with Manager.open("memory:") as manager:
        manager.register("order", Mission, order_machine)
        assert manager.get_workflow_definition("order").transitions == {
            "cart": ["paying"],
            "paying": ["cart", "placed", "cancelled"],
            "placed": [],
            "cancelled": [],
        }
        manager.create(Mission("o", "cart"))
        with pytest.raises(lc.InvalidTransitionError):
            manager.transition("order", "o", "placed")


def test_a_machine_or_a_chart_does_too_and_numbers_become_text():
    numbered = chart(state(1, on("go", 2)), state(2, on("again", 2)))
    want = {"1": ["2"], "2": ["2"]}
    assert Transitions.of(numbered) == Transitions.of(numbered.quench()) == want


def test_leaves_inherit_what_they_do_not_hide():
    busy = state(
        "busy",
        on("stop", "idle"),
        state("inherits", on("next", "hides")),
        state("hides", on("stop", "forbids")),
        state("forbids", on("stop", forbidden=True), on("next", "guarded")),
        state("guarded", on("stop", "any", guards="g")),
        state("any", wildcard("inherits")),
    )
    assert Transitions.of(chart(state("idle", on("go", "busy")), busy)) == {
        "idle": ["inherits"],
        "inherits": ["idle", "hides"],
        "hides": ["forbids"],
        "forbids": ["guarded"],
        "guarded": ["idle", "any"],
        "any": ["inherits"],
    }


def test_a_step_is_followed_to_where_it_can_rest():
    assert Transitions.of(
        chart(
            state("a", on("go", "passing")),
            state("passing", always("b", guards="g"), always("maybe")),
            state("maybe", always("end", guards="g")),
            state("b", on("go", "c", raise_=["on"])),
            state("c", on("on", "end")),
            final("end"),
        )
    ) == {
        "a": ["maybe", "b", "end"],
        "maybe": ["end"],
        "b": ["c", "end"],
        "c": ["end"],
        "end": [],
    }


@pytest.mark.parametrize(("deep", "want"), [(False, "xy"), (True, "xyz")])
def test_history_leads_to_whatever_it_could_hold(deep, want):
    inner = state("inner", state("y"), state("z"))
    outer = state("outer", state("x"), inner, history("h", deep))
    assert Transitions.of(chart(state("a", on("back", "h")), outer))["a"] == list(want)


def test_a_parallel_state_is_refused_by_name():
    both = state("both", region("l", state("a")), region("r", state("b")))
    with pytest.raises(lc.InvalidTransitionsTableError, match=r"both.* is parallel"):
        Transitions.of(chart(both))


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_each_step_of_a_real_machine_is_an_edge(semantics):
    moves = 0
    for case in cases(semantics)[::12]:
        source = load(case["machine"])
        try:
            table = Transitions.of(source)
        except lc.InvalidTransitionsTableError:
            continue
        machine = source.quench(BEHAVIORS)
        with suppress(MicrostepOverflowError):
            instance = machine.cast(case["context"])
            for event in machine.events * 4:
                before = str(instance.state)
                if (after := str(instance.fire(event).state)) != before:
                    assert after in table[before], (case["name"], event)
                    moves += 1
    assert moves > 50
