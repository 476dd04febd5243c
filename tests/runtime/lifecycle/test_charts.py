"""Tables of phases from charts."""

import json
from contextlib import suppress

import pytest

import crucible_gen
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
from tests.support.scxml_charts import scxml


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


@pytest.mark.parametrize(
    ("inside", "event"),
    [
        ('<onentry><raise event="on"/></onentry>', "on"),
        ('<onentry><send target="#_internal" event="on"/></onentry>', "on"),
        (
            """<onentry><send targetexpr="'#_internal'" eventexpr="'on'"/></onentry>""",
            "on",
        ),
        ('<onentry><send target="nowhere" event="x"/></onentry>', "error.execution"),
        ('<transition cond="[][0]"/>', "error"),
        ('<datamodel><data id="x" expr="[][0]"/></datamodel>', "error"),
        ('<final id="f"/>', "done.state.b"),
    ],
)
def test_scxml_goes_on_by_every_kind_of_internal_event(inside, event):
    def with_(inside):
        return scxml(
            f"""<state id="a"><transition event="go" target="b"/></state>
            <state id="b">{inside}<transition event="{event}" target="c"/></state>
            <state id="c"/>""",
            datamodel="python",
            binding="late",
        )

    assert with_(inside).quench().cast().fire("go").state == "c"
    want = ["c"] if "final" in inside else ["b", "c"]
    assert Transitions.of(with_(inside))["a"] == want
    assert Transitions.of(with_(""))["a"] == ["b"]


def test_an_xstate_wildcard_hears_a_done_event_that_nothing_names():
    b = {"initial": "f", "states": {"f": {"type": "final"}}, "on": {"*": "c"}}
    states = {"a": {"on": {"GO": "b"}}, "b": b, "c": {}}
    text = json.dumps({"id": "m", "initial": "a", "states": states})
    source = crucible_gen.loads(text, "m.json")
    assert source.quench().cast().fire("GO").state == "c"
    assert Transitions.of(source) == {"a": ["c"], "c": []}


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
