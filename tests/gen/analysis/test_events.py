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


@pytest.mark.parametrize("details", [{}, {"when": "ok"}, {"do": "log"}])
def test_a_target_without_its_keyword_is_a_warning(details):
    ((code, severity, advice),) = found(on("go", "b", **details), state("b"))
    assert (code, severity) == ("state-as-event", "warning")
    assert 'to="b"' in advice


@pytest.mark.parametrize(
    "parts",
    [
        [on("b")],
        [on("b", "go")],
        [on("go", "b.*")],
        [on("go", "b", to="b")],
        [forbid("go", "b")],
        [on("go", "b", do="log"), on("enter", to="b")],
    ],
)
def test_an_event_may_share_its_name_with_a_state(parts):
    assert found(*parts, state("b")) == []


def test_a_state_given_for_the_event_of_a_service_is_said_to_be_one():
    ((code, _, advice),) = found(invoke("s", on_done="b"), state("b"))
    assert code == "unhandled-event"
    assert advice.startswith("that is a state")
