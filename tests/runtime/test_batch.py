import pytest

import crucible_runtime as rt

NOTIFIED = ("notify", None)


def test_fire_seq_threads_state_and_merges_traces(review):
    instance = review.cast({"reviewer": "ann"})
    batch = instance.fire_seq(iter(["submit", rt.Event("approve", 9), "publish"]))
    assert batch and batch.ok and instance.done
    assert [step.state for step in batch.steps] == ["review", "approved", "published"]
    assert (batch.effects, batch.errors) == ((NOTIFIED,), ())
    assert instance.context["stamp"] == 9
    assert batch.trace.exited_states == ("draft", "review", "approved")


def test_fire_seq_stops_at_a_refusal(review):
    batch = review.cast().fire_seq(["submit", "approve", "reject"])
    assert not batch and len(batch.steps) == 2
    assert batch.trace.outcome == "guardFailed"


@pytest.mark.parametrize("strict", [False, True])
def test_fire_seq_collects_refusals_and_errors(review, strict):
    events = ["submit", "approve", "crash", "reject"]
    batch = review.cast(strict=strict).fire_seq(events, collect_all=True)
    outcomes = [step.outcome for step in batch.steps]
    assert outcomes == ["success", "guardFailed", "effectError", "success"]
    assert list(map(type, batch.errors)) == [rt.GuardFailedError, rt.ActionError]


def test_an_error_carries_the_steps_before_it(review):
    with pytest.raises(rt.ActionError) as caught:
        review.cast().fire_seq(["submit", "crash", "reject"])
    assert [step.effects for step in caught.value.completed] == [(NOTIFIED,)]


def test_no_events_and_a_lone_event(review):
    batch = review.cast().fire_seq([])
    assert batch and (batch.steps, batch.trace) == ((), None)
    with pytest.raises(TypeError, match=r"did you mean \['submit'\]"):
        review.cast().fire_seq("submit")


def test_fire_each_keeps_the_order_and_goes_past_a_refusal(review):
    instances = [review.resume("review"), review.cast()]
    steps = rt.fire_each(instances, "submit", 3)
    assert [step.effects for step in steps] == [(), (("notify", 3),)]


def test_fire_each_with_an_error(review):
    instances = [review.cast(), review.resume("review"), review.cast()]
    with pytest.raises(rt.ActionError) as caught:
        rt.fire_each(instances, "crash")
    assert len(caught.value.completed) == 1
    steps = rt.fire_each(instances, "crash", collect_all=True)
    assert [step.outcome for step in steps] == [
        "invalidTransition",
        "effectError",
        "invalidTransition",
    ]


def test_a_pair_is_an_event_with_its_data(review):
    instance = review.cast({"reviewer": "ann"})
    assert instance.fire_seq(["submit", ("approve", 9)])
    assert (instance.state, instance.context["stamp"]) == ("approved", 9)


@pytest.mark.parametrize("slip", [["approve", 9], ("approve",), (None, 9), {}, None])
def test_what_is_no_event_is_an_error_before_any_is_fired(review, slip):
    instance = review.cast()
    with pytest.raises(TypeError, match="an event is a name"):
        instance.fire_seq(["submit", slip])
    assert instance.state == "draft"


def test_an_iterator_is_read_no_further_than_the_refusal(review):
    events = iter(["submit", "publish", "reject"])
    assert not review.cast().fire_seq(events)
    assert list(events) == ["reject"]
