"""Events that nothing takes."""

import pytest

from crucible_gen import dsl
from crucible_gen.dsl import forbid, forge, invoke, on, on_any, state

CHILD = dsl.invoke_actor("child", id="c")


def found(*parts, **options):
    chart = forge("m", state("a", *parts), **options)
    return [(each.code, each.severity, each.help) for each in chart.temper(lint=False)]


@pytest.mark.parametrize(
    ("parts", "options"),
    [
        ([invoke("s", on_done="piad")], {}),
        ([dsl.invoke_actor("s", on_error="piad")], {}),
        ([dsl.spawn_all(CHILD, on_done="piad")], {}),
        ([on("go", do=dsl.spawn("s", on_done="piad"))], {}),
        ([on("go", raises="piad")], {}),
        ([state("b", entry=dsl.raising("piad"))], {}),
        ([state("b", dsl.final("c"), done_event="piad")], {}),
        ([], {"events": {"piad": int}}),
        ([], {"private": "piad"}),
    ],
)
def test_a_misspelt_event_is_a_warning(parts, options):
    warning = ("unhandled-event", "warning", 'did you mean "paid"?')
    assert found(on("paid"), *parts, **options) == [warning]


@pytest.mark.parametrize(
    "taker", [on("a.b"), on("a.*"), on("a.b.*"), on_any(), forbid("a.b")]
)
def test_any_transition_that_matches_takes_it(taker):
    assert found(taker, invoke("s", on_done="a.b")) == []


def test_a_prefix_ends_at_a_dot():
    assert found(on("a.*"), invoke("s", on_done="ab"))


def test_unnamed_and_xstate_results_need_no_transition():
    assert found(invoke("s"), invoke("t", on_done="xstate.done.actor.t")) == []
