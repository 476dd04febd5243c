"""A behavior that raises undoes its whole step, and the error says which one it was."""

import functools
import traceback

import pytest

import crucible_runtime as rt
from tests.support.charts import always, chart, final, history, on, ref, region, state

# Each behavior of the chart below, in the order that the event "go" reaches them.
PLACES = [
    ("guard", "first_guard"),
    ("action", "leaf_exit"),
    ("assign", "leaf_exit_assign"),
    ("action", "own_action"),
    ("assign", "own_assign"),
    ("action", "entry"),
    ("assign", "entry_assign"),
    ("guard", "raised_guard"),
    ("action", "region_exit"),
    ("guard", "eventless_guard"),
    ("action", "done"),
]
ERRORS = {
    "guard": (rt.GuardError, "guardPanic"),
    "action": (rt.ActionError, "effectError"),
    "assign": (rt.AssignError, "assignFailed"),
}
CHART = chart(
    state(
        "owner",
        history("h"),
        state(
            "a",
            on(
                "go",
                "p",
                guards="first_guard",
                effects="own_action",
                assigns="own_assign",
                raise_=["next"],
            ),
            onExit="leaf_exit",
            onExitAssign="leaf_exit_assign",
        ),
    ),
    state(
        "p",
        region("r", state("x", on("next", "choice", guards="raised_guard"))),
        region("q", state("y", onExit="region_exit")),
        onEntry="entry",
        onEntryAssign="entry_assign",
    ),
    state("choice", always("end", guards="eventless_guard")),
    state("end", final("f"), onDone="done"),
)


@pytest.mark.parametrize(("kind", "name"), PLACES)
def test_the_step_is_undone_whichever_behavior_raises(kind, name):
    failing = {name}

    def behavior(kind, name):
        def run(context, event):
            if name in failing:
                raise ValueError("boom")
            return {"guard": True, "action": name, "assign": context + 1}[kind]

        return run

    instance = CHART.quench({n: behavior(k, n) for k, n in PLACES}).cast(0)
    before = instance.snapshot().to_json()
    error_type, outcome = ERRORS[kind]
    with pytest.raises(error_type) as raised:
        instance.fire("go")
    error, step = raised.value, raised.value.step
    later = PLACES.index((kind, name)) >= PLACES.index(("guard", "raised_guard"))
    during = " (on the raised event 'next')" if later else ""
    assert (
        str(error)
        == f"machine 'm', state 'a', event 'go': {kind} '{name}' raised ValueError: boom{during}"
    )
    assert (error.behavior, type(error.__cause__)) == (name, ValueError)
    assert (bool(step), step.outcome, step.error, step.state) == (
        False,
        outcome,
        error,
        "a",
    )
    assert step.effects == step.exited == step.entered == ()
    assert instance.snapshot().to_json() == before
    failing.clear()
    assert instance.fire("go").effects == tuple(n for k, n in PLACES if k == "action")
    assert (instance.context, instance.state) == (3, "f")


SMALL = chart(
    state(
        "a",
        on("go", "b", guards="g", effects=ref("f", **{"not a name": 1}), assigns="g"),
    ),
    state("b"),
)


def fire(**behaviors):
    working = {"g": lambda context, event: True, "f": lambda *args, **params: None}
    with pytest.raises(rt.BehaviorError) as raised:
        SMALL.quench(working | behaviors).cast(0).fire("go")
    return raised.value


def test_one_function_is_blamed_in_the_role_in_which_it_raised():
    verdicts = iter([True])
    error = fire(g=lambda context, event: next(verdicts))
    assert (type(error), error.behavior) == (rt.AssignError, "g")


def test_a_behavior_with_no_frame_of_its_own_is_blamed():
    error = fire(f=functools.partial(divmod))
    assert (type(error), error.behavior) == (rt.ActionError, "f")


def test_a_failure_in_another_instance_of_the_same_module_is_the_callers():
    other = SMALL.quench({"g": lambda context, event: 1 / 0, "f": print}).cast(0)
    error = fire(f=lambda *args, **params: other.fire("go"))
    assert (type(error), type(error.__cause__)) == (rt.ActionError, rt.GuardError)


def test_blame_holds_once_the_interpreter_has_specialised_the_code():
    machine = chart(state("a", on("go", guards="ok", assigns="step"))).quench(
        {"ok": lambda context, event: True, "step": lambda c, event: c - c // c}
    )
    instance = machine.cast(500)
    with pytest.raises(rt.AssignError):
        instance.fire_seq(["go"] * 501)
    assert instance.context == 0


def test_the_traceback_names_the_transition_and_shows_its_code():
    error = fire(g=lambda context, event: 1 / 0)
    text = "".join(traceback.format_exception(error.__cause__))
    assert "in on_a__go\n    if guard_g(context, event):" in text


def test_a_failure_while_casting_is_raised_from_cast():
    machine = chart(state("a", onEntryAssign="bad")).quench(
        {"bad": lambda c, e: c.nothing}
    )
    with pytest.raises(rt.AssignError, match="event 'crucible.start': assign 'bad'"):
        machine.cast(0)


def test_an_interrupt_passes_through_and_changes_nothing():
    def interrupted(context, event, **params):
        raise KeyboardInterrupt

    instance = SMALL.quench({"g": lambda c, e: True, "f": interrupted}).cast(0)
    with pytest.raises(KeyboardInterrupt):
        instance.fire("go")
    assert (instance.state, instance.context) == ("a", 0)


@pytest.mark.parametrize(("turns", "settles"), [(10_000, True), (10_001, False)])
def test_the_microstep_limit_is_exact(turns, settles):
    looping = state("b", always(guards="more", assigns="down"))
    behaviors = {"more": lambda n, event: n > 0, "down": lambda n, event: n - 1}
    instance = chart(state("a", on("go", "b")), looping).quench(behaviors).cast(turns)
    if settles:
        assert instance.fire("go").state == "b"
        assert instance.context == 0
    else:
        with pytest.raises(
            rt.MicrostepOverflowError, match="loop through 'b'"
        ) as raised:
            instance.fire("go")
        assert (raised.value.step.outcome, raised.value.__cause__) == (
            "invalidTransition",
            None,
        )
        assert (instance.state, instance.context) == ("a", turns)
