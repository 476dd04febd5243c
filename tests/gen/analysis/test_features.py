"""Faults in choices, timeouts, joins and the rest, as the IR and the DSL write them."""

import json
from dataclasses import dataclass

import pytest

from crucible_gen import ChartError, loads
from crucible_gen.dsl import (
    after,
    always,
    branch,
    choice,
    done,
    final,
    forge,
    history,
    invoke,
    invoke_actor,
    on,
    region,
    spawn,
    spawn_all,
    state,
)

A, B = state("a"), state("b")
X = on("x")
ONE, TWO = invoke_actor("child", id="1"), invoke_actor("child", id="2")
BOTH = state("p", region("l", A, B), region("r", state("c", state("d"), history("h"))))


@dataclass
class Card:
    number: str


@dataclass
class Wallet:
    cards: list[Card]
    by_name: dict[str, Card]


def joining(*children, on_done="joined", **keys):
    return forge(
        "m", state("s", spawn_all(*children, on_done=on_done, **keys)), on("joined")
    )


def from_ir(text):
    try:
        return loads(text).temper(lint=False)
    except ChartError as error:
        return error.diagnostics


def marked(diagnostic):
    at = diagnostic.location
    return at.text[at.column - 1 :][: at.length]


@pytest.mark.parametrize(
    ("chart", "code"),
    [
        (forge("m", choice("c")), "bad-choice"),
        (forge("m", choice("c", branch(do="x"))), "bad-choice"),
        (forge("m", choice("c", branch(to="a", when="g")), A), "choice-no-default"),
        (forge("m", choice("c", branch(to="c"))), "choice-self-loop"),
        (forge("m", choice("c", branch(to="a"), on("x")), A), "choice-extra-keys"),
        (forge("m", choice("c", branch(to="a"), entry="x"), A), "choice-extra-keys"),
        (forge("m", state("s", output_key="n")), "output-without-final"),
        (forge("m", state("s", output=0)), "output-without-final"),
        (forge("m", state("s", error=True)), "error-without-final"),
        (forge("m", final("s", output=1, output_key="n")), "conflicting-keys"),
        (forge("m", state("s", done(to="a")), A), "bad-done"),
        (joining(), "bad-spawn-all"),
        (joining(ONE, on_done=None), "bad-spawn-all"),
        (joining(ONE, TWO, join=3), "bad-spawn-all"),
        (joining(ONE, join=0), "bad-spawn-all"),
        (joining(ONE, join="most"), "bad-spawn-all"),
        (joining(invoke_actor("child")), "bad-spawn-all"),
        (joining(invoke("service", id="1")), "bad-spawn-all"),
        (joining(ONE, ONE), "duplicate-id"),
        (
            forge("m", state("s", ONE, spawn_all(TWO, id="1", on_done="x")), X),
            "duplicate-id",
        ),
        (forge("m", A, private="a.*"), "bad-private-event"),
        (forge("m", A, X, private=["x", "x"]), "bad-private-event"),
        (forge("m", A, private="xstate.init"), "reserved-event"),
        (forge("m", A, after("1s", event="x"), private="x"), "private-event-sent"),
        (
            forge("m", A, X, invoke("f", on_error="x"), private="x"),
            "private-event-sent",
        ),
        (
            forge("m", A, X, entry=spawn("c", on_done="x"), private="x"),
            "private-event-sent",
        ),
        (forge("m", A, microstep_limit=0), "bad-value"),
        (forge("m", A, sensitive="card."), "bad-value"),
        (forge("m", A, context=Wallet, sensitive="cards.numbr"), "unknown-field"),
        (
            forge("m", final("f", output_key="cards.number"), context=Wallet),
            "unknown-field",
        ),
        (forge("m", BOTH, on("x", to=["a", "b"])), "bad-targets"),
        (forge("m", BOTH, on("x", to=["p", "b"])), "bad-targets"),
        (forge("m", BOTH, on("x", to=["a", "h"])), "bad-targets"),
        (forge("m", state("p", A, B, parallel=True)), "bad-region"),
        (forge("m", state("p", A, B, history("h", default=["a", "b"]))), "bad-history"),
        (
            forge("m", A, history("h"), initial="h", semantics="xstate"),
            "unknown-initial",
        ),
        (forge("m", state(""), A, initial="a", semantics="xstate"), "duplicate-state"),
    ],
)
def test_an_error_in_both_formats(chart, code):
    for found in chart.temper(lint=False), from_ir(chart.to_json()):
        assert [(d.severity, d.code) for d in found] == [("error", code)]
        assert found[0].location.line > 1


@pytest.mark.parametrize(
    ("chart", "code"),
    [
        (forge("m", state("s", always(to="s"))), "always-self-loop"),
        (forge("m", final("f", on("x", to="a")), A), "final-with-transitions"),
        (forge("m", final("f", on("x")), semantics="xstate"), "final-with-transitions"),
        (forge("m", final("f", ONE)), "final-with-transitions"),
        (forge("m", choice("c", branch(to="a"), branch(to="b")), A, B), "ignored-key"),
    ],
)
def test_a_warning_in_both_formats(chart, code):
    for found in chart.temper(lint=False), from_ir(chart.to_json()):
        assert [(d.severity, d.code) for d in found] == [("warning", code)]


@pytest.mark.parametrize(
    "chart",
    [
        forge("m", region("top", BOTH), region("side", state("s"))),
        forge("m", state("s", ONE, invoke("f"), spawn_all(TWO, on_done="x")), X),
        forge("m", state("s", always(when="more", assign="step"))),
        forge("m", BOTH, on("x", to=["a", "h"]), semantics="xstate"),
        forge("m", A, context=Wallet, sensitive=["cards.number", "by_name.*.number"]),
        forge("m", A, context=Wallet, sensitive=["cards.0.number", "*"]),
    ],
)
def test_what_is_sound_gets_nothing(chart):
    assert chart.temper(lint=False) == from_ir(chart.to_json()) == ()


def ir_state(**keys):
    states = [{"name": "s", **keys}, {"name": "a"}]
    return from_ir(json.dumps({"states": states, "initial": "s", "hasInitial": True}))


@pytest.mark.parametrize(
    ("timeout", "handler", "code"),
    [
        (5000, None, "unhandled-timeout"),
        (None, "a", "missing-timeout"),
        (5000, "z", "unknown-target"),
        *[
            (length, "a", "bad-timeout")
            for length in ("5s", "P", "PT", "PT0S", "P999Y", 0, -1, 1.5, True, [1])
        ],
    ],
)
def test_a_bad_timeout_wherever_it_stands(timeout, handler, code):
    keys = {"timeout": timeout, "on_timeout": handler}
    json_keys = {"timeout": timeout, "onTimeout": handler}
    for found in (
        forge("m", A, **keys).temper(lint=False),
        forge("m", state("s", **keys), A).temper(lint=False),
        forge("m", state("s", invoke("f", **keys)), A).temper(lint=False),
        forge("m", state("s", spawn_all(ONE, on_done="x", **keys)), A, X).temper(
            lint=False
        ),
        ir_state(**json_keys),
        ir_state(invoke=[{"src": {"name": "f"}, **json_keys}]),
    ):
        assert [(d.severity, d.code) for d in found] == [("error", code)]


def test_a_timeout_that_is_due_with_another_timer():
    slow = state("s", after("5s", to="a"), timeout="PT5S", on_timeout="a")
    timer = {"on": "t", "after": 5 * 10**9}
    for (found,) in (
        forge("m", slow, A).temper(lint=False),
        ir_state(transitions=[timer], timeout="PT5S", onTimeout="a"),
    ):
        assert (found.code, marked(found)) == ("timeout-collision", '"PT5S"')


def test_one_run_reports_each_at_its_own_argument():
    chart = forge(
        "m",
        state("s", timeout="250ms", on_timeout="s", error=True),
        final("f", A),
        done(to="s"),
        context=Wallet,
        sensitive="card",
    )
    assert [(d.code, marked(d)) for d in chart.temper(lint=False)] == [
        ("conflicting-kind", '"a"'),
        ("bad-timeout", '"250ms"'),
        ("error-without-final", "True"),
        ("bad-done", 'done(to="s")'),
        ("unknown-field", '"card"'),
    ]
    advice = {d.help for d in chart.temper(lint=False)}
    assert advice >= {"write 250", 'did you mean "cards"?'}


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"choice": {"to": "a"}}, "wrong-type"),
        ({"tags": "busy"}, "wrong-type"),
        ({"entrySteps": [{"data": 1}]}, "missing-key"),
        ({"entrySteps": [{"action": {"name": "f"}, "raise": "x"}]}, "conflicting-keys"),
        (
            {"transitions": [{"on": "x", "to": "a", "targets": ["s"]}]},
            "conflicting-keys",
        ),
        ({"transitions": [{"on": 1, "prefix": True}]}, "wrong-type"),
        ({"transitions": [{"on": "", "prefix": True}]}, "bad-value"),
        ({"timeout": 5, "onTimeout": True}, "wrong-type"),
    ],
)
def test_faults_of_form(keys, code):
    assert [d.code for d in ir_state(**keys)] == [code]
