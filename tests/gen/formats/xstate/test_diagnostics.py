"""Each fault in an XState chart is reported once, at its place, with advice."""

import json

import pytest

from crucible_gen import ChartError, limits, loads


def machine(a, **top):
    b = {"initial": "soak", "states": {"soak": {}}}
    return {"id": "m", "initial": "a", "states": {"a": a, "b": b}} | top


def problems(document):
    try:
        return loads(json.dumps(document, indent=2), "kiln.json").temper(lint=False)
    except ChartError as error:
        return error.diagnostics


def on(transition):
    return {"on": {"GO": transition}}


def entry(name, **params):
    return {"entry": {"type": f"xstate.{name}", "params": params}}


def guard(name, **params):
    return on({"guard": {"type": f"xstate.{name}", "params": params}})


def nested(depth, wrap, core):
    for _ in range(depth):
        core = wrap(core)
    return core


X = {"states": {"x": {}}}
ERRORS = [
    (on("bb"), "unknown-target", '"bb"', 'name one of "a", "b"'),
    (on("soak"), "unknown-target", '"soak"', 'write "b.soak"'),
    (on(".b"), "unknown-target", '".b"', 'write "b"'),
    (on("b.saok"), "unknown-target", '"b.saok"', 'did you mean "soak"?'),
    (on("#soak"), "unknown-target", '"#soak"', 'write "#m.b.soak"'),
    (on(3), "wrong-type", "3", "a target"),
    (on({"target": [1]}), "wrong-type", "1", "the name of a state"),
    (on({"reenter": "true"}), "wrong-type", '"true"', "without quotes"),
    (on({"cond": "g", "guard": "g"}), "old-spelling", '"cond"', "merge"),
    (on({"internal": True, "reenter": True}), "old-spelling", '"internal"', "remove"),
    (guard("stateIn", stateValue="c"), "unknown-state", '"c"', "name one of"),
    (guard("and", guards=[]), "bad-guard", "[", "at least one"),
    (guard("not", guards=["g", "h"]), "bad-guard", "[", "exactly one"),
    (guard("xor"), "unsupported-feature", "{", "xstate.or"),
    ({"on": [{"event": "GO"}]}, "old-spelling", "[", "write an object"),
    ({"activities": "beep"}, "old-spelling", '"activities"', '{"src": "beep"}'),
    ({"after": {"-1": "b"}}, "bad-value", '"-1"', "0 or more"),
    ({"after": {"1e999": "b"}}, "bad-value", '"1e999"', "292 years"),
    ({"type": "paralel", **X}, "bad-value", '"paralel"', 'did you mean "parallel"?'),
    ({"type": "final", "initial": "x", **X}, "conflicting-kind", '"final"', "remove"),
    (X, "missing-key", "{", 'add "initial": "x"'),
    ({"intial": "x", **X}, "missing-key", '"intial"', 'rename "intial" to "initial"'),
    ({"initial": "x", "sates": {"x": {}}}, "missing-key", '"sates"', 'to "states"'),
    ({"initial": "X", **X}, "unknown-initial", '"X"', 'did you mean "x"?'),
    (
        {"initial": {"target": "x", "actions": "f"}, **X},
        "unsupported-feature",
        '"actions"',
        "entry",
    ),
    ({"initial": "x", "states": ["x"], **on(".x")}, "wrong-type", "[", "an object"),
    (
        {"initial": "h", "states": {"h": {"type": "history"}}},
        "bad-history",
        '"h"',
        "target",
    ),
    ({"id": "m"}, "duplicate-state", '"m"', '"id"'),
    ({"tags": [1]}, "wrong-type", "1", "a string"),
    ({"entry": {"name": "f"}}, "missing-key", '"name"', 'rename "name" to "type"'),
    ({"entry": {"type": "f", "params": 1}}, "wrong-type", "1", "an object"),
    (entry("raise"), "missing-key", "{", '"params"'),
    (
        entry("rase"),
        "unsupported-feature",
        '"xstate.rase"',
        'did you mean "xstate.raise"?',
    ),
    (
        entry("raise", event="X", delay="soon"),
        "unsupported-feature",
        '"soon"',
        '"after"',
    ),
    (entry("assign"), "unsupported-feature", "{", "crucible_runtime.assign"),
    (entry("send"), "old-spelling", '"xstate.send"', "xstate.sendTo"),
    (
        entry("enqueueActions"),
        "unsupported-feature",
        '"xstate.enqueueActions"',
        "named action",
    ),
    (entry("sendParent", event="X", delay=5), "unsupported-feature", "5", '"after"'),
    ({"invoke": {"id": "j"}}, "missing-key", "{", '"src"'),
    ({"invoke": {"src": X}}, "unsupported-feature", "{", "a file of its own"),
    (
        {"invoke": {"src": "s", "onSnapshot": "b"}},
        "unsupported-feature",
        '"onSnapshot"',
        "sendParent",
    ),
    (
        {"invoke": {"src": "s", "autoForward": True}},
        "old-spelling",
        '"autoForward"',
        "forwardTo",
    ),
    ({"invoke": [{"src": "s", "id": "j"}] * 2}, "bad-value", "{", '"id"'),
    ({"meta": nested(70, lambda v: [v], 1)}, "too-deep", "[", "flatten"),
    (
        on({"guard": nested(70, lambda g: {"type": "not", "guard": g}, "g")}),
        *("too-deep", "{", "named guard"),
    ),
    (
        nested(limits.STATE_DEPTH, lambda s: {"initial": "x", "states": {"x": s}}, {}),
        *("too-deep", '"x"', "child machines"),
    ),
]
WARNINGS = [
    ({"entyr": "f"}, "unknown-key", '"entyr"', 'did you mean "entry"?'),
    (on({"to": "b"}), "unknown-key", '"to"', 'did you mean "target"?'),
    (on({"goto": "b"}), "ignored-key", '"goto"', '"target"'),
    (on({"target": "b", "action": "f"}), "unknown-key", '"action"', '"actions"'),
    ({"on": {"a*": "b"}}, "bad-value", '"a*"', '".*"'),
    (
        {"on": {"done.invoke.j": "b"}},
        "old-spelling",
        '"done.invoke.j"',
        "xstate.done.actor.j",
    ),
    ({"after": {"5": []}}, "ignored-key", '"5"', "{}"),
    ({"initial": "x"}, "ignored-key", '"initial"', "remove"),
    ({"target": "b"}, "ignored-key", '"target"', "a transition"),
    ({"output": 1}, "ignored-key", '"output"', "remove"),
    ({"type": "final", "output": 1}, "ignored-key", '"output"', "the top"),
    ({"context": {}}, "ignored-key", '"context"', "the top"),
    ({"invoke": {"src": "s"}, "onDone": "b"}, "ignored-key", '"onDone"', '"invoke"'),
    ({"entry": {"type": "f", "k": 1}}, "ignored-key", '"k"', '"params"'),
    (entry("log", lable="l"), "unknown-key", '"lable"', 'did you mean "label"?'),
    (
        entry("assign", n="{{ context.n + 1 }}"),
        "bad-value",
        '"{{ context.n + 1 }}"',
        "named",
    ),
]


@pytest.mark.parametrize(
    ("severity", "state", "code", "marked", "advice"),
    [*[("error", *row) for row in ERRORS], *[("warning", *row) for row in WARNINGS]],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_one_fault_is_one_diagnostic(severity, state, code, marked, advice):
    (found,) = problems(machine(state))
    at = found.location
    assert (found.severity, found.code) == (severity, code)
    assert at.text[at.column - 1 :][: at.length] == marked
    assert advice in found.help


def test_a_bare_name_that_is_really_a_child():
    firing = {"initial": "soak", "on": {"PEAK": "soak"}, "states": {"soak": {}}}
    (found,) = problems({"initial": "firing", "states": {"firing": firing}})
    assert str(found).split("\n") == [
        'kiln.json:7:17: error[unknown-target]: "firing" has no sibling state "soak"',
        '    7 |         "PEAK": "soak"',
        "      |                 ^^^^^^",
        '  in the transition on "PEAK" from "firing"',
        '  note: "soak" is a child of "firing" (line 10), and a bare name means a sibling',
        '  help: write ".soak"',
    ]


def test_the_root_has_no_siblings():
    (found,) = problems(machine({}, on={"GO": "b"}))
    assert found.help == 'write ".b"'


def test_paths_that_collide():
    document = machine({})
    document["states"]["b.soak"] = {}
    (found,) = problems(document)
    assert (found.code, found.message) == (
        "duplicate-state",
        'two states have the path "b.soak"',
    )


@pytest.mark.parametrize(
    ("document", "advice"),
    [
        ({"id": "m", "on": {}}, 'add "states"'),
        ({"id": "m", "states": {}}, 'add "states"'),
        ({"initial": "a", "sates": {"a": {}}}, 'rename "sates" to "states"'),
    ],
)
def test_a_machine_without_states(document, advice):
    (found,) = problems(document)
    assert (found.code, found.help[: len(advice)]) == ("missing-key", advice)


def test_too_many_states(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 3)
    assert problems(machine({})) == ()
    assert [p.code for p in problems(machine({"initial": "x", **X}))] == ["too-large"]


def test_one_run_reports_every_fault():
    found = problems(machine({"tags": 1, "on": {"A": "nowhere", "B": {"cond": "g"}}}))
    assert [p.code for p in found] == ["wrong-type", "unknown-target", "old-spelling"]
