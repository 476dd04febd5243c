"""Each rule, on a chart that breaks it and on the nearest one that does not."""

import json

import pytest

import crucible_gen
from crucible_gen.dsl import (
    after,
    always,
    branch,
    choice,
    done,
    field,
    final,
    forbid,
    forbid_any,
    forge,
    history,
    in_state,
    invoke,
    invoke_actor,
    on,
    on_any,
    raising,
    region,
    spawn_all,
    state,
)
from crucible_gen.dsl import guard as named
from tests.support.scxml_charts import scxml

ALL = ("crucible", "xstate", "scxml")
every = pytest.mark.parametrize("semantics", ALL)
X, END = field("x"), final("end")


def lint(*parts, **keys):
    return forge("m", *parts, **keys).temper()


def codes(*parts, **keys):
    return sorted(found.code for found in lint(*parts, **keys))


def one(code, *parts, **keys):
    (found,) = lint(*parts, **keys)
    assert found.code == code
    return found


def hub(*transitions):
    """A state with these transitions, in a chart that is otherwise clean."""
    return state("a", *transitions, on("stop", to="end"), on("b", to="b")), BACK, END


BACK = state("b", on("back", to="a"))


@every
def test_an_unreachable_subtree_is_one_finding(semantics):
    inner = [state(f"s{i}", on("next", to=f"s{(i + 1) % 50}")) for i in range(50)]
    found = one("unreachable-state", *hub(), state("lost", *inner), semantics=semantics)
    assert (found.severity, found.location.file) == ("error", __file__)
    assert '"lost"' in found.message and "50" in found.note


def test_an_unreachable_state_has_dead_transitions():
    found = lint(*hub(), state("lost", on("x", to="a"), on("y", to="a")))
    assert [(each.code, each.severity) for each in found] == [
        ("unreachable-state", "error"),
        ("dead-transition", "error"),
    ]


@every
def test_the_default_of_a_history_state_is_followed_if_it_is_a_target(semantics):
    def parts(target):
        inner = state("one"), state("two"), history("h", default="two")
        first = state("a", on("in", to="c"), on("resume", to=target))
        return first, state("c", *inner, on("out", to="a"))

    assert codes(*parts("h"), semantics=semantics) == []
    assert codes(*parts("c"), semantics=semantics) == ["unreachable-state"] * 2


@every
def test_an_initial_child_that_every_way_in_passes_by(semantics):
    inner = state("c", state("first"), state("second"), on("out", to="a"))
    first = state("a", on("in", to="second"))
    assert (
        '"first"' in one("unreachable-state", first, inner, semantics=semantics).message
    )


@every
def test_a_shallow_history_enters_its_child_by_default(semantics):
    inner = state("c", history("h"), state("top"), state("mid", state("x"), state("y")))
    parts = state("a", on("in", to="y"), on("resume", to="h")), inner
    assert codes(*parts, on("out", to="a"), semantics=semantics) == []


@every
def test_entering_one_region_enters_the_others(semantics):
    left, right = region("l", state("l1")), region("r", state("r1"), state("r2"))
    parts = state("a", on("in", to="r2")), state("p", left, right, on("out", to="a"))
    assert '"r1"' in one("unreachable-state", *parts, semantics=semantics).message


@every
@pytest.mark.parametrize("kind", [lambda to: on("go", to=to), lambda to: on_any(to=to)])
def test_two_transitions_without_guards(semantics, kind):
    parts = state("a", kind("b"), kind("end")), BACK, END
    found = one("nondeterministic", *parts, semantics=semantics)
    assert found.severity == "error" and '"end" is never entered' in found.note


def test_a_transition_that_is_written_once_and_listed_twice():
    move = on("go", to="b")
    assert codes(*hub(move, move)) == ["nondeterministic"]


@pytest.mark.parametrize(
    ("first", "second", "shadowed_under"),
    [
        (on("go", to="b"), on("go", to="end", when="g"), ALL),
        (on("go", to="b", when="g"), on("go", to="end"), ()),
        (on("go", to="b", when="g"), on("go", to="end", when=named("g") & "h"), ALL),
        (on("go", to="b", when=X > 1), on("go", to="end", when=X > 5), ALL),
        (on("go", to="b", when=X > 5), on("go", to="end", when=X > 1), ()),
        (on("go.*", to="b"), on("go.on", to="end"), ("scxml",)),
        (on("go.*", to="b"), on("go.on.*", to="end"), ("scxml",)),
        (on("go.on", to="b"), on("go.*", to="end"), ()),
        (on("go", to="b"), forbid("go"), ("crucible",)),
        (forbid("go"), on("go", to="b"), ALL),
    ],
)
@every
def test_shadowing_goes_by_the_semantics(semantics, first, second, shadowed_under):
    wanted = ["shadowed-transition"] * (semantics in shadowed_under)
    assert codes(*hub(first, second), semantics=semantics) == wanted


@every
def test_a_guard_and_its_negation_leave_nothing_unless_it_can_fail(semantics):
    moves = [on("go", to="b", when=when) for when in ("g", ~named("g"), None)]
    wanted = ["shadowed-transition"] * (semantics != "scxml")
    assert codes(*hub(*moves), semantics=semantics) == wanted


def test_a_choice_must_have_its_default():
    branches = [branch(to="b", when=when) for when in ("g", ~named("g"), None)]
    assert codes(*hub(on("go", to="c")), choice("c", *branches)) == []


@every
def test_a_transition_that_every_child_overrides(semantics):
    def parts(second):
        inner = state("x", on("go", to="y")), state("y", second, on("z", to="x"))
        return state("a", *inner, on("go", to="end"), on("stop", to="end")), END

    assert codes(*parts(forbid("go")), semantics=semantics) == ["shadowed-transition"]
    assert codes(*parts(on("go", when="g")), semantics=semantics) == []


@every
def test_one_region_hides_an_event_from_its_parent_except_in_scxml(semantics):
    regions = region("l", state("x", on("go"))), region("r", state("y"))
    found = codes(state("p", *regions, on("go", to="end")), END, semantics=semantics)
    assert found == ["shadowed-transition"] * (semantics != "scxml")


@every
@pytest.mark.parametrize("when", [(X > 5) & (X < 3), in_state("b"), ~in_state("a")])
def test_a_guard_that_never_holds(semantics, when):
    parts = hub(on("go", to="b", when=when))
    assert one("contradictory-guard", *parts, semantics=semantics).severity == "warning"


@pytest.mark.parametrize(
    ("guards", "example"),
    [
        ([X <= 10, X >= 10], "x is 10"),
        ([X < 10, X > 5], "x is above 5 and below 10"),
        ([X.is_in("a", "b"), X.is_in("b", "c")], 'x is "b"'),
        ([X < 10, X >= 10], None),
        ([X < 3, X > 2], None),
        ([X > 100, X > 10, None], None),
        ([X == 10, X <= 10, X >= 10], None),
        ([X > 1, field("y") > 1], None),
        (["g", "h"], None),
    ],
)
def test_overlap(guards, example):
    moves = [on("go", do=f"act{i}", when=when) for i, when in enumerate(guards)]
    found = [(d.code, d.message.partition("when ")[2]) for d in lint(*hub(*moves))]
    assert found == ([("overlapping-guards", example)] if example else [])


@every
def test_dead_ends(semantics):
    def found(inner, *outer):
        stuck = state("c", state("stuck", *inner), *outer)
        return codes(*hub(on("in", to="c")), stuck, semantics=semantics)

    assert found([on("poke")]) == ["dead-end"]
    assert found([], on("out", to="a")) == []
    assert found([], after("1s", to="a")) == []
    assert "dead-end" in found([forbid("out")], on("out", to="a"))
    assert "dead-end" in found([forbid_any()], on("out", to="a"))
    assert "dead-end" in found([], final("f"), done(to="a"))


@every
def test_another_region_can_be_the_way_out(semantics):
    left = region("l", state("x", on("go", to="y")), state("y"))
    right = region("r", state("z", on("stop", to="end")))
    assert codes(state("p", left, right), END, semantics=semantics) == []


@every
def test_a_trap_is_one_finding(semantics):
    trap = state("c", on("go", to="d")), state("d", on("go", to="c"))
    found = one(
        "cannot-reach-final", *hub(on("in", to="c")), *trap, semantics=semantics
    )
    assert '"c"' in found.message and '"d"' in found.note


@every
def test_a_nested_final_state_ends_the_machine_only_under_crucible(semantics):
    inner = state("c", state("x", on("go", to="f")), final("f"))
    found = codes(*hub(on("in", to="c")), inner, semantics=semantics)
    assert found == ["cannot-reach-final"] * (semantics != "crucible")


@every
def test_a_region_without_a_final_state_keeps_its_parent_from_completing(semantics):
    left = region("l", state("x", on("go", to="f")), final("f"))
    both = state("p", left, region("r", state("y")), done(to="end"), on("q", to="end"))
    assert '"r"' in one("never-completes", both, END, semantics=semantics).note


@every
@pytest.mark.parametrize(
    ("there", "back", "loops"),
    [
        ({}, {}, True),
        ({"assign": "count"}, {}, True),
        ({"when": "g"}, {}, True),
        ({"when": X > 1}, {"when": X > 5}, True),
        ({"when": X > 5}, {"when": X <= 5}, False),
        ({"when": "g"}, {"assign": "count"}, False),
    ],
)
def test_eventless_cycles(semantics, there, back, loops):
    pair = state("c", always(to="d", **there)), state("d", always(to="c", **back))
    parts = state("a", on("in", to="c")), *pair
    assert codes(*parts, semantics=semantics) == ["eventless-cycle"] * loops


@every
def test_an_eventless_transition_that_stays_stops_only_under_xstate(semantics):
    found = codes(*hub(always(do="tick")), semantics=semantics)
    assert found == ["eventless-cycle"] * (semantics != "xstate")


def test_a_cycle_through_a_parent_and_an_initial_child():
    inner = state("c", state("x", always(to="d"))), state("d", always(to="c"))
    assert codes(state("a", on("in", to="c")), *inner) == ["eventless-cycle"]


def test_a_raised_event_can_break_a_cycle_under_crucible():
    pair = state("a", always(to="b", raises="e")), state("b", always(to="a"))
    assert codes(*pair, on("e", to="end"), END) == []


def test_a_self_loop_is_reported_once():
    assert codes(*hub(always(to="a"))) == ["always-self-loop"]


def test_a_timer_that_a_shorter_one_always_beats():
    assert codes(*hub(after("1s", to="b"), after("2s", to="end"))) == [
        "timer-never-fires"
    ]
    assert codes(*hub(after("1s", to="b", when="g"), after("2s", to="end"))) == []
    assert codes(*hub(after("1s", do="remind"), after("2s", to="end"))) == []
    inner = state("x", after("5s", do="late"))
    assert codes(*hub(inner, after("1s", to="b"))) == ["timer-never-fires"]


@pytest.mark.parametrize(
    ("work", "wanted"),
    [
        (invoke("s", on_done="b", on_error="stop"), []),
        (invoke("s", on_done="b"), ["unhandled-error"]),
        (invoke("s", on_done="back", on_error="stop"), ["unhandled-result"]),
        (invoke("s", on_done="nobody", on_error="stop"), ["unhandled-event"]),
        (spawn_all(invoke_actor("c", id="c"), on_done="b"), ["unhandled-error"]),
    ],
)
def test_the_outcomes_of_invocations(work, wanted):
    assert codes(*hub(work)) == wanted


def test_xstate_invocations_and_empty_delays():
    first = {"invoke": {"src": "s", "onDone": "b"}, "after": {"5": []}}
    document = {"initial": "a", "states": {"a": first, "b": {"type": "final"}}}
    found = crucible_gen.loads(json.dumps(document)).temper()
    assert [each.code for each in found] == ["unhandled-error", "ignored-key"]
    assert found[0].help == 'give it "onError"'


def test_scxml_invocations_and_child_charts():
    child = '<scxml><final id="f"/><final id="g"/></scxml>'
    calls = f'<invoke id="c"><content>{child}</content></invoke><invoke type="t"/>'
    found = scxml(f'<state id="a">{calls}<transition event="x"/></state>').temper()
    assert sorted(each.code for each in found) == [
        "opaque-code",
        "unhandled-error",
        "unhandled-result",
        "unreachable-state",
    ]


@every
def test_an_event_that_is_raised_where_nothing_takes_it(semantics):
    def found(*parts):
        return codes(*hub(on("go", to="c")), state("c", *parts), semantics=semantics)

    assert found(on("out", to="a", raises="back")) == ["unhandled-event"]
    assert found(on("out", to="b", raises="back")) == []
    assert found(on("out", to="a", raises=["b", "back"])) == []
    assert found(on("out", to="a", raises="nobody")) == ["unhandled-event"]


def test_a_raised_event_may_be_taken_after_an_eventless_transition():
    passing = state("c", always(to="b"), entry=raising("back"))
    assert codes(*hub(on("go", to="c")), passing, semantics="xstate") == []


def test_a_wildcard_elsewhere_does_not_take_a_raised_event():
    parts = state("a", on("go", to="b"), on("x", raises="e")), state(
        "b", on_any(to="a")
    )
    assert '"b"' in one("unhandled-event", *parts).note


def test_a_private_event_that_nothing_raises():
    assert codes(*hub(on("p", to="b")), private="p") == ["dead-transition"]
    assert codes(*hub(on("p", to="b"), on("go", raises="p")), private="p") == []


def test_a_chart_without_a_meaning_gets_only_the_checks():
    assert codes(state("a", on("go", to="nowhere")), state("b")) == ["unknown-target"]


def test_without_lint_there_are_only_the_checks():
    assert forge("m", state("a"), state("b")).temper(lint=False) == ()


def test_a_failure_is_not_taken_for_a_slip_for_the_result():
    def advice(**events):
        parts = hub(invoke("s", **events), on("scored", to="b"))
        return one("unhandled-event", *parts).help

    assert "did you mean" not in advice(on_done="scored", on_error="scoreFailed")
    assert advice(on_done="scorred", on_error="stop") == 'did you mean "scored"?'
