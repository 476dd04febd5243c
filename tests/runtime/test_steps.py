"""Steps, refusals, traces, and the questions that an instance answers."""

import copy
import enum
import json
import pickle

import pytest

import crucible_runtime as rt
from tests.support.charts import always, chart, on, region, state, wildcard


def test_a_step_says_what_happened(review):
    instance = review.cast()
    step = instance.fire("submit", 7)
    assert step and step.ok and step.error is None
    assert (step.outcome, step.event, step.state) == ("success", "submit", "review")
    assert (step.exited, step.entered) == (("draft",), ("review",))
    assert step.effects == (("notify", 7),)
    instance.fire("reject")
    assert step.configuration == ("review",)
    assert repr(step).startswith("<Step 'submit': success, state='review'")


@pytest.mark.parametrize(
    "event, outcome, kind, reason",
    [
        ("approve", "guardFailed", rt.GuardFailedError, "guard did not hold: reviewed"),
        ("publish", "invalidTransition", rt.EventRefusedError, "no active state"),
        ("aprove", "invalidTransition", rt.EventRefusedError, "no such event"),
    ],
)
def test_a_refusal_is_data_unless_strict(review, event, outcome, kind, reason):
    instance = review.resume("review")
    step = instance.fire(event)
    assert not step and not step.ok
    assert (step.outcome, step.state, instance.state) == (outcome, "review", "review")
    assert step.effects == step.exited == step.entered == ()
    error = step.error
    assert type(error) is kind and error.step is step and reason in error.reason
    assert (error.machine, error.state, error.event) == ("doc", "review", event)
    assert set(error.expected) == {"approve", "reject", "crash"} - {event}
    strict = review.resume("review", strict=True)
    with pytest.raises(rt.InvalidTransitionError) as caught:
        strict.fire(event)
    assert type(caught.value) is kind
    assert str(caught.value) == str(error)
    assert strict.fire("reject").state == "draft"


def test_instances_that_ignore_an_event_get_errors_of_their_own(review):
    first, second = [review.resume("review").fire("publish") for _ in range(2)]
    first.error.add_note("mine")
    assert str(first.error) == str(second.error)
    assert not hasattr(second.error, "__notes__")
    assert review.resume("draft").fire("publish").error.state == "draft"


def test_a_failed_guard_among_regions_is_an_invalid_transition():
    regions = region("r", state("a", on("go", guards="no"))), region("s", state("b"))
    machine = chart(state("p", *regions)).quench({"no": lambda context, event: False})
    step = machine.cast().fire("go")
    assert (step.outcome, step.error.guards) == ("invalidTransition", ("no",))


def test_an_error_crosses_a_process_boundary_and_an_instance_does_not(review):
    instance = review.cast()
    error = instance.fire("publish").error
    sent = pickle.loads(pickle.dumps(error))
    assert (type(sent), str(sent)) == (type(error), str(error))
    assert sent.expected == ("submit", "note")
    with pytest.raises(TypeError, match="use snapshot and restore"):
        copy.copy(instance)


def test_a_trace_in_json(review):
    trace = review.resume("review", {"reviewer": "ann"}).fire("approve").trace
    assert json.loads(trace.to_json()) == {
        "machine": "doc",
        "event": "approve",
        "eventPayload": "approve",
        "fromState": "review",
        "matchedAt": "review",
        "guardsEvaluated": ["reviewed"],
        "assignsApplied": ["stamp"],
        "exitedStates": ["review"],
        "enteredStates": ["approved"],
        "outcome": 0,
    }
    assert trace.transitions == (("review", "approved", None),)
    assert rt.Trace.from_dict(trace.to_dict()) == trace
    assert review.resume("review").fire("approve").trace.to_dict()["outcome"] == 2


def test_a_trace_lists_microsteps_and_the_ancestor_that_matched():
    machine = chart(
        state("top", state("a"), on("go", "b", raise_=["next"], effects="act")),
        state("b", on("next", "c")),
        state("c", always("d")),
        state("d"),
    ).quench({"act": lambda context, event: None})
    trace = machine.cast().fire("go").trace
    assert (trace.from_state, trace.matched_at) == ("a", "top")
    assert trace.effects_emitted == ("act",)
    assert trace.microsteps == ("raise.next", "next", "always")
    assert trace.entered_states == ("b", "c", "d")


class Odd(enum.Enum):
    ONE = 1


class Text(str, enum.Enum):  # noqa: UP042 - its str() is not its value
    GO = "go"


@pytest.mark.parametrize(
    "event, written",
    [(0, 0), (Text.GO, "go"), (None, "None"), (Odd.ONE, "<Odd.ONE: 1>")],
)
def test_whatever_was_fired_its_trace_can_be_saved(event, written):
    machine = chart(state(1, on(0, 2)), state(2)).quench()
    instance = machine.cast(history=1)
    trace = instance.fire(event).trace.to_dict()
    assert (trace["event"], trace["eventPayload"]) == (str(written), written)
    text = instance.snapshot().to_json()
    assert machine.restore(rt.Snapshot.from_json(text)).history == instance.history


def test_a_go_trace_whose_event_is_a_struct_keeps_its_label():
    trace = rt.Trace.from_dict({"event": "pay", "eventPayload": {"n": 1}, "outcome": 5})
    assert (trace.event, trace.outcome) == ("pay", "effectError")


@pytest.mark.parametrize(
    "bad", [[], {"outcome": 7}, {"machine": 1}, {"matchedAt": []}, {"microsteps": [1]}]
)
def test_a_corrupt_trace_is_refused(bad):
    with pytest.raises(rt.SnapshotError, match="trace"):
        rt.Trace.from_dict(bad)


def test_matches_and_done(player):
    instance = player.resume(["high", "small"])
    active = [name for name in player.states if instance.matches(name)]
    assert active == ["on", "playing", "sound", "high", "small"]
    assert (instance.state, instance.done) == ("high", False)
    assert player.resume("gone").done
    with pytest.raises(rt.UnknownStateError, match="did you mean 'playing'"):
        instance.matches("playin")


def test_can_runs_only_guards(review):
    instance = review.resume("review", {"reviewer": None}, history=5, strict=True)
    assert not instance.can("approve") and not instance.can("nonsense")
    assert instance.can("crash")  # its action would raise
    assert instance.enabled_events() == ("reject", "crash")
    assert (instance.state, instance.history) == ("review", ())
    ready = review.resume("review", {"reviewer": "ann"})
    assert ready.enabled_events() == ("approve", "reject", "crash")
    assert review.resume("published").enabled_events() == ()


def test_can_passes_data_to_guards_and_knows_wildcards():
    machine = chart(
        state("a", on("pay", "b", guards="enough")), state("b", wildcard("a"))
    ).quench({"enough": lambda context, event: (event.data or 0) > 5})
    assert [machine.cast().can("pay", n) for n in (5, 6)] == [False, True]
    assert machine.resume("b").can("anything")
    assert machine.resume("b").enabled_events() == ("pay",)


def test_can_agrees_with_fire(player):
    instance = player.cast()
    for event in [
        "power",
        "play",
        "mute",
        "louder",
        "mute",
        "louder",
        "zoom",
        "power",
        "power",
        "scrap",
    ]:
        enabled = instance.enabled_events()
        assert instance.can(event) == (event in enabled) == instance.fire(event).ok
