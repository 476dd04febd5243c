"""The options of `cast`, `restore` and `resume`."""

import logging

import pytest

import crucible_runtime as rt


def test_options_that_are_off_give_a_plain_instance(review):
    instance = review.cast(strict=False, history=0, middleware=[], logger=None)
    assert type(instance) is rt.Instance
    instance.fire("submit")
    assert instance.history == ()


def test_history_is_bounded_and_has_failures(review):
    instance = review.cast(history=3)
    instance.fire_seq(["note", "submit", "approve", "crash"], collect_all=True)
    assert [(trace.event, trace.outcome) for trace in instance.history] == [
        ("submit", "success"),
        ("approve", "guardFailed"),
        ("crash", "effectError"),
    ]


def test_history_and_its_bound_survive_a_snapshot(review):
    instance = review.cast(history=2)
    instance.fire_seq(["note", "submit", "reject"])
    snapshot = rt.Snapshot.from_json(instance.snapshot().to_json())
    restored = review.restore(snapshot)
    assert restored.history == instance.history
    restored.fire("note")
    assert [trace.event for trace in restored.history] == ["reject", "note"]
    assert review.restore(snapshot, history=1).history == instance.history[1:]
    assert type(review.restore(snapshot, history=0)) is rt.Instance


def test_middleware_wraps_outermost_first_and_may_change_the_event(review):
    calls = []

    def tagging(tag):
        def wrap(fire):
            def tagged(instance, event, data):
                calls.append((tag, instance.state))
                step = fire(instance, event, data + tag)
                calls.append((tag, instance.state))
                return step

            return tagged

        return wrap

    step = review.cast(middleware=[tagging("a"), tagging("b")]).fire("submit", "")
    assert step.effects == (("notify", "ab"),)
    assert calls == [("a", "draft"), ("b", "draft"), ("b", "review"), ("a", "review")]


def test_a_middleware_must_return_the_step(review):
    instance = review.cast(middleware=[lambda fire: lambda *args: None])
    with pytest.raises(TypeError, match="returned None, not the step"):
        instance.fire("submit")


def test_the_inspector_sees_each_event(review):
    seen = []
    instance = review.cast(inspector=seen.append)
    step = instance.fire("submit", 1)
    instance.fire_seq(["publish", "crash"], collect_all=True)
    assert [(i.kind, i.event.name, *i.configuration) for i in seen] == [
        ("event", "submit", "draft"),
        ("transition", "submit", "review"),
        ("snapshot", "submit", "review"),
        ("event", "publish", "review"),
        ("snapshot", "publish", "review"),
        ("event", "crash", "review"),
        ("snapshot", "crash", "review"),
    ]
    assert (seen[1].step, seen[1].instance, seen[1].event.data) == (step, instance, 1)
    assert seen[-1].step.outcome == "effectError"


def test_a_broken_inspector_is_logged_and_loses_no_effects(review, caplog):
    step = review.cast(inspector=lambda seen: 1 / 0).fire("submit")
    assert step.effects == (("notify", None),)
    assert "the inspector of machine 'doc' raised" in caplog.text


def test_the_logger_gets_one_debug_record_a_step(review, caplog):
    instance = review.cast(logger=logging.getLogger("shop"))
    instance.fire("note")
    with caplog.at_level(logging.DEBUG, "shop"):
        instance.fire_seq(["submit", "approve"])
    assert [
        (r.levelname, r.machine, r.event, r.from_state, r.to_state, r.outcome)
        for r in caplog.records
    ] == [
        ("DEBUG", "doc", "submit", "draft", "review", "success"),
        ("DEBUG", "doc", "approve", "review", "review", "guardFailed"),
    ]
    assert caplog.messages[0] == "'doc': 'submit', 'draft' -> 'review': success"


@pytest.mark.parametrize(
    "options, message",
    [
        ({"stirct": True}, "no option 'stirct'; it has strict, history"),
        ({"history": True}, "number of traces"),
        ({"history": -1}, "number of traces"),
        ({"middleware": print}, "a list of functions"),
        ({"middleware": [lambda fire: None]}, "returned None, not a function"),
        ({"inspector": []}, "inspector is a function"),
        ({"logger": "shop"}, "logger is a logging.Logger"),
    ],
)
def test_a_bad_option_is_refused_before_any_event(review, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        review.cast(**options)
