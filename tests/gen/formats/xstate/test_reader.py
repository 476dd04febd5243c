"""What each XState construct becomes in the model."""

import json
from datetime import timedelta

import pytest

from crucible_gen import loads
from crucible_gen.model import (
    Action,
    AllOf,
    AnyOf,
    Assign,
    Descriptor,
    InState,
    Invocation,
    Link,
    Named,
    Not,
    Raise,
    Ref,
    Timer,
    Transition,
)
from crucible_runtime import FakeClock, Host


def read(a, **top):
    """A machine whose first state is `a`."""
    b = {"id": "bee", "initial": "x", "states": {"x": {}, "y.z": {}}}
    return loads(
        json.dumps({"id": "m", "initial": "a", "states": {"a": a, "b": b}} | top)
    )


def first(a):
    return read(a).root.children[0]


def ending(**keys):
    return {"initial": "z", "states": {"z": {"type": "final", **keys}}}


def taken(transition):
    (found,) = first({"on": {"GO": transition}}).transitions
    return found


def test_the_machine():
    chart = read({}, context={"n": 1}, version="2", tags="t", entry="hello", output=3)
    assert (chart.name, chart.semantics, chart.version) == ("m", "xstate", "2")
    assert (chart.first_context, chart.warnings) == ({"n": 1}, ())
    root = chart.root
    assert (root.tags, root.entry, root.output) == (("t",), (Action(Ref("hello")),), 3)
    assert [s.name for s, _ in root.walk()] == ["", "a", "b", "b.x", "b.y.z"]
    assert root.children[1].done_event == "xstate.done.state.bee"


def test_a_machine_with_no_id_or_context():
    chart = loads('{"initial": "a", "states": {"a": {}}}')
    assert (chart.name, chart.first_context) == ("(machine)", {})


@pytest.mark.parametrize(
    ("target", "name"),
    [
        *[("b", "b"), ("b.x", "b.x"), ("a", "a"), (".", "a"), ("#m", "")],
        *[("#bee", "b"), ("#bee.x", "b.x"), ("#m.b.x", "b.x")],
        *[("b.y\\.z", "b.y.z"), ("b.y.z", "b.y.z")],
    ],
)
def test_targets(target, name):
    assert taken(target).targets == (Link(name),)


def test_events_and_empty_transitions():
    state = first({"on": {"*": None, "a.*": {}, "none": [], "go": ""}})
    assert state.transitions == (
        Transition((Descriptor("", prefix=True),)),
        Transition((Descriptor("a", prefix=True),)),
        Transition((Descriptor("go"),)),
    )


def test_only_the_first_transition_of_a_delay_has_its_timer():
    after = {"slow": "b", "0.5": "b", "20": [{"guard": "g"}, "b"]}
    assert [
        (t.events[0].name, t.timer) for t in first({"after": after}).transitions
    ] == [
        ("xstate.after.20.m.a", Timer(20_000_000, "xstate.after.20.m.a")),
        ("xstate.after.20.m.a", None),
        ("xstate.after.slow.m.a", Timer(Ref("slow"), "xstate.after.slow.m.a")),
        ("xstate.after.0.5.m.a", Timer(500_000, "xstate.after.0.5.m.a")),
    ]


def test_a_failure_is_an_event_only_if_something_can_take_it():
    calls = [{"src": "s", "input": {"k": 1}}, {"src": "t", "id": "j", "onError": "b"}]
    assert first({"invoke": calls}).invocations == (
        Invocation(Ref("s"), False, "0.m.a", {"k": 1}, "xstate.done.actor.0.m.a"),
        Invocation(
            Ref("t"), False, "j", {}, "xstate.done.actor.j", "xstate.error.actor.j"
        ),
    )
    a, catcher = {"invoke": {"src": "s", "id": "j"}}, {"on": {"*": {}}}
    for keys, event in [
        ({"on": {"xstate.error.*": {}}}, "xstate.error.actor.j"),
        ({"states": {"a": a, "b": catcher}}, ""),
        (
            {"states": {"a": a, "b": catcher}, "type": "parallel"},
            "xstate.error.actor.j",
        ),
    ]:
        assert read(a, **keys).root.children[0].invocations[0].on_error == event


def ours(name, **params):
    return Action(Ref(f"crucible.{name}", params))


@pytest.mark.parametrize(
    ("name", "keys", "item"),
    [
        ("raise", {"event": "X"}, Raise("X")),
        ("raise", {"event": {"type": "X", "k": 1}}, Raise("X", {"k": 1})),
        ("raise", {"event": "X", "delay": 0}, ours("schedule", event="X", delay=0)),
        ("assign", {"assignment": {"n": 0}}, Assign(ours("set", values={"n": 0}).ref)),
        ("log", {"message": 0, "label": "l"}, ours("log", message=0, label="l")),
        (
            "emit",
            {"event": {"type": "X", "k": 1}},
            ours("emit", event="X", data={"k": 1}),
        ),
        ("sendTo", {"to": "k", "event": "X"}, ours("sendTo", target="k", event="X")),
        ("sendTo", {"to": "#_k", "event": "X"}, ours("sendTo", target="k", event="X")),
        ("sendTo", {"to": "#_parent", "event": "X"}, ours("sendParent", event="X")),
        ("sendTo", {"to": "#_internal", "event": "X"}, Raise("X")),
        ("forwardTo", {"systemId": "s"}, ours("forwardTo", systemId="s")),
        ("cancel", {"sendId": "t"}, ours("cancel", id="t")),
        ("stopChild", {"id": "k"}, ours("stopActor", id="k")),
        (
            "spawnChild",
            {"src": "s", "id": "k"},
            ours("spawn", src="s", id="k", onDone="xstate.done.actor.k"),
        ),
    ],
)
def test_built_in_actions_with_params_inside_or_beside(name, keys, item):
    for written in ({"params": keys}, keys):
        chart = read({"entry": {"type": f"xstate.{name}", **written}})
        assert (chart.root.children[0].entry, chart.warnings) == ((item,), ())


G, H = Named(Ref("g")), Named(Ref("h", {"k": 1}))


@pytest.mark.parametrize(
    ("guard", "expected"),
    [
        ("g", G),
        ("and", Named(Ref("and"))),
        (
            {"type": "and", "guards": ["g", {"type": "h", "params": {"k": 1}}]},
            AllOf((G, H)),
        ),
        ({"type": "xstate.or", "params": {"guards": ["g", "g"]}}, AnyOf((G, G))),
        ({"type": "not", "children": ["g"]}, Not(G)),
        ({"type": "stateIn", "params": {"state": "#bee"}}, InState(Link("b"))),
        ({"type": "xstate.stateIn", "stateValue": {"b": "x"}}, InState(Link("b.x"))),
    ],
)
def test_guards(guard, expected):
    assert taken({"guard": guard}).guard == expected


def test_notes_and_unknown_keys_are_kept():
    notes = {"description": "d", "meta": {"k": [1]}, "_why": 1}
    chart = read({"on": {"GO": {"target": "b", **notes}}, **notes}, **notes)
    state = chart.root.children[0]
    for part in (chart, state, state.transitions[0]):
        assert part.extra == {"meta": {"xstate": notes}}
    assert chart.warnings == ()


def test_editor_placeholders_are_ordinary_behaviors():
    guard, action = "inline:m.a#GO[-1]#guard", "inline:m.a#GO[-1]#transition[0]"
    chart = read({"on": {"GO": {"target": "b", "guard": guard, "actions": action}}})
    machine = chart.quench({guard: lambda c, e: True, action: lambda c, e: "ran"})
    step = machine.cast().fire("GO")
    assert (step.state, list(step.effects)) == ("b.x", ["ran"])


def on(transition):
    return {"on": {"GO": transition}}


STATE_IN = {"type": "xstate.stateIn", "params": {"stateValue": "b.x"}}
REGIONS = {"states": {"l": {}, "r": {}}}


def recalling(history):
    return {"initial": "x", "states": {"x": {}, "h": history}}


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        (on({"cond": "g"}), on({"guard": "g"}), '"guard"'),
        (on({"internal": True}), on({}), '"reenter": false'),
        (on({"internal": False}), on({"reenter": True}), '"reenter": true'),
        (on({"in": "b.x"}), on({"guard": STATE_IN}), "xstate.stateIn"),
        (
            on({"b": {"actions": "f"}}),
            on({"target": "b", "actions": "f"}),
            '"target": "b"',
        ),
        ({"on": {"": "b"}}, {"always": "b"}, '"always"'),
        ({"onEntry": "f"}, {"entry": "f"}, '"entry"'),
        ({"onExit": "f"}, {"exit": "f"}, '"exit"'),
        ({"parallel": True, **REGIONS}, {"type": "parallel", **REGIONS}, '"type"'),
        (recalling({"history": True}), recalling({"type": "history"}), '"history"'),
        (ending(data=1), ending(output=1), '"output"'),
        ({"invoke": {"src": {"type": "s"}}}, {"invoke": {"src": "s"}}, '"src": "s"'),
    ],
)
def test_older_spellings_are_read(old, new, advice):
    chart = read(old)
    (warning,) = chart.warnings
    assert (chart, warning.code) == (read(new), "old-spelling")
    assert advice in warning.help


@pytest.mark.parametrize("on_root", [False, True])
def test_a_delay_with_no_transition_still_fires(on_root):
    keys = {"after": {"20": []}, "on": {"*": "#bee"}}
    chart = read({}, **keys) if on_root else read(keys)
    for each in (chart, loads(chart.to_json())):
        with Host(each.quench().cast(), clock=FakeClock()) as host:
            host.advance(timedelta(milliseconds=20))
            assert host.instance.state == "b.x"


def test_a_target_may_be_repeated():
    chart = read({"on": {"go": {"target": ["b", "#bee"]}}})
    assert chart.quench().cast().fire("go").state == "b.x"
