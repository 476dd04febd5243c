"""Whether the names in a chart resolve, and its parts fit."""

import pytest

from crucible_gen import ChartError
from tests.support.charts import (
    always,
    chart,
    document,
    history,
    load,
    on,
    ref,
    region,
    state,
)

A, B = state("a"), state("b")


def owning(memory):
    return document(state("owner", A, memory), B)


def acting(name, **params):
    return document(state("a", onEntry=ref(name, **params)))


@pytest.mark.parametrize(
    ("ir", "code", "words"),
    [
        (document(A, initial="A"), "unknown-initial", 'did you mean "a"?'),
        (document(state(1), initial="1"), "unknown-initial", "did you mean 1?"),
        (document(state("c", A, initialChild="b"), B), "unknown-initial", 'one of "a"'),
        (
            document(state("c", A, history("h"), initialChild="h")),
            "unknown-initial",
            "cannot be an initial child",
        ),
        (
            document(state("idle", state("deep", on("go", "idel")))),
            "unknown-target",
            'in the transition on "go" from "deep"\n  help: did you mean "idle"?',
        ),
        (
            document(state("p", region("r", A), always("r"))),
            "unknown-target",
            "the name of a region",
        ),
        (
            document(state("a", on("go", guardExpr={"op": "stateIn", "in": "z"}))),
            "unknown-state",
            'there is no state "z"',
        ),
        (document(A, state("c", A)), "duplicate-state", '"a" is declared twice'),
        (
            document(state(1, on("t", after=1)), state("1", on("t", after=1))),
            "duplicate-state",
            "the same text",
        ),
        (
            document(state("p", region("r", A), region("r", B))),
            "duplicate-region",
            '"r" is declared twice',
        ),
        (document(A, history("h")), "bad-history", "not a child of a compound"),
        (owning(history("h", default="b")), "bad-history", 'beneath "owner"'),
        (owning(history("h", default="h")), "bad-history", "not an ordinary state"),
        (owning(history("h", default="z")), "unknown-target", "the default of"),
        (owning(state("h", on("x"), historyType=1)), "bad-history", "has transitions"),
        (acting("crucible.cancel", id=7), "wrong-type", "must be a string"),
    ],
)
def test_errors(ir, code, words):
    with pytest.raises(ChartError) as caught:
        load(ir)
    assert [d.code for d in caught.value.diagnostics] == [code]
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("ir", "code"),
    [
        (owning(state("h", historyType=1, onEntry="ring")), "ignored-key"),
        (document(state("a", on("x", forbidden=True, guards="g"))), "ignored-key"),
        (document(state("a", on("x"), isFinal=True)), "final-with-transitions"),
        (acting("crucible.respond", event=0, evnet="x"), "unknown-key"),
        (acting("crucible.sendTo", event="x"), "missing-param"),
    ],
)
def test_warnings_do_not_stop_a_compile(ir, code):
    assert [(d.severity, d.code) for d in load(ir).temper(lint=False)] == [
        ("warning", code)
    ]
    assert "def quench(" in load(ir).to_python(format=False)


def test_regions_may_share_a_name_with_a_state_or_another_region():
    first, second = state("p", region("a", A)), state("q", region("a", B))
    assert chart(first, second).temper(lint=False) == ()


def test_a_flood_of_errors_is_reported_whole():
    with pytest.raises(ChartError) as caught:
        chart(*[state(n, on("go", f"gone{n}")) for n in range(1000)])
    assert len(caught.value.diagnostics) == 1000
