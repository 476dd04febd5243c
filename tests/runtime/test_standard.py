"""Marked assigns, delays, and the behaviors that need no binding."""

from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import pytest
from pydantic import BaseModel

import crucible_runtime as rt
from crucible_gen.dsl import after, forge, on, ref, state

COUNTER = forge("c", state("a", on("go", do="bump")), semantics="xstate")


class Method:
    @rt.assign
    def bump(self, context, event):
        return context + 1


class Static:
    @rt.assign
    @staticmethod
    def bump(context, event):
        return context + 1


class Plain:
    def bump(self, context, event):
        return context + 1


def registry(kind):
    made = rt.Registry()
    getattr(made, kind)(Plain().bump)
    return made


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize(
    "behaviors",
    [
        Method(),
        Static(),
        {"bump": rt.assign(Plain().bump)},
        {"bump": partial(Method.bump, None)},
        registry("assign"),
    ],
)
def test_a_marked_action_is_an_assign_under_xstate(behaviors, check):
    instance = COUNTER.quench(behaviors).cast(1, check=check)
    assert (instance.fire("go").effects, instance.context) == ((), 2)


@pytest.mark.parametrize("behaviors", [Plain(), registry("action")])
def test_marking_one_binding_leaves_the_function_alone(behaviors):
    instance = COUNTER.quench(behaviors).cast(1)
    assert (instance.fire("go").effects, instance.context) == ((2,), 1)


def waiting(delay):
    timer = after(ref("wait", by=2), event="late")
    return forge("w", state("a", timer)).quench({"wait": delay})


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize(
    "delay, nanoseconds",
    [
        (lambda context, event, *, by: context * by, 6_000_000),
        (lambda context, event, *, by: timedelta(seconds=by), 2_000_000_000),
        (timedelta(microseconds=3), 3000),
        (0.5, 500_000),
        (0, 0),
    ],
)
def test_a_delay_is_a_timedelta_or_milliseconds(delay, nanoseconds, check):
    instance = waiting(delay).cast(3, check=check)
    timer = rt.ScheduleAfter(
        id="w:a:after:0", delay=nanoseconds, event="late", state="a"
    )
    assert instance.start.effects == instance.resume_effects() == (timer,)


@pytest.mark.parametrize("bad", [-1, float("nan"), timedelta(-1), "1s", True])
def test_a_bad_delay_is_refused(bad):
    with pytest.raises(rt.BindingError, match="delay 'wait': a delay is"):
        waiting(bad)
    machine = waiting(lambda context, event, *, by: bad)
    with pytest.raises(rt.ActionError, match=r"delay 'wait' raised .*a delay is"):
        machine.cast()
    with pytest.raises(rt.ActionError, match=r"delay 'wait' raised .*a delay is"):
        machine.resume("a").resume_effects()
    assert machine.resume("a").snapshot().pending.timers == ("w:a:after:0",)


@dataclass
class Data:
    kept: int
    items: list


class Model(BaseModel):
    kept: int
    items: list


class Row(NamedTuple):
    kept: int
    items: list


SETTER = forge(
    "s", state("a", on("go", assign=ref("crucible.set", values={"items": [1]})))
)


@pytest.mark.parametrize("kind", [dict, Data, Model, Row])
def test_set_copies_the_context_and_its_values(kind):
    machine, before = SETTER.quench(), kind(kept=1, items=[])
    for _ in range(2):
        instance = machine.cast(before)
        instance.fire("go")
        after = instance.context
        assert after == kind(kept=1, items=[1])
        (after["items"] if kind is dict else after.items).append(2)
    assert before == kind(kept=1, items=[])


def test_a_standard_behavior_can_be_bound_instead():
    instance = SETTER.quench({"crucible.set": lambda c, e, *, values: "mine"}).cast()
    instance.fire("go")
    assert instance.context == "mine"
    assert "def crucible_set" not in SETTER.to_python(format=False)


def test_log_and_emit_are_effects_for_the_handler():
    actions = [
        ref("crucible.log", message="hi"),
        ref("crucible.emit", event="e", data=[1]),
    ]
    machine, seen = forge("l", state("a", entry=actions)).quench(), []
    rt.Host(machine.cast(), clock=rt.FakeClock(), on_effect=seen.append).close()
    assert seen == [rt.Logged(message="hi"), rt.Emitted(event="e", data=[1])]
    envelopes = list(map(rt.EffectRegistry().encode, seen))
    assert envelopes == [
        {"kind": "crucible.log", "payload": {"message": "hi"}},
        {"kind": "crucible.emit", "payload": {"event": "e", "data": [1]}},
    ]
    assert list(map(rt.EffectRegistry().decode, envelopes)) == seen
