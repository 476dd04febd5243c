"""Each fault of form gives one diagnostic, at the right place, with advice."""

import json

import pytest

from crucible_gen import ChartError, loads
from tests.support.charts import document, on, region, state

TO_B = state("a", on("go", "b"))
FIELD = {"op": "field", "path": "n"}


def problems(ir):
    try:
        return loads(json.dumps(ir, indent=1)).temper(lint=False)
    except ChartError as error:
        return error.diagnostics


def without(part, key, **keys):
    return {k: v for k, v in part.items() if k != key} | keys


def moving(**keys):
    return document(state("a", transitions=[keys]))


def guarded(op, *children, **keys):
    return moving(on="go", guardExpr={"op": op, "children": children, **keys})


def compared(kind, value):
    literal = {"op": "literal", "literal": {"type": kind, "value": value}}
    return guarded("eq", FIELD, literal)


def beside(*states):
    """The first state leads to "b", which the others fail to declare."""
    return document(TO_B, states=[TO_B, *states])


def with_fields(*fields):
    return document(state("a"), context={"fields": fields})


ONE = document(state("a"))
B = [state("b")]
CHILDLESS = {"name": "r", "initialChild": "b"}

# The document, then the code, the text that is marked, and some of the advice.
ERRORS = [
    ([], "wrong-type", "[", '"states"'),
    ({"schemaVersion": "2.0", "states": 1}, "unsupported-version", '"2.0"', "upgrade"),
    (ONE | {"schemaVersion": "10"}, "unsupported-version", '"10"', "upgrade"),
    (ONE | {"schemaVersion": "v1"}, "bad-value", '"v1"', '"1.0"'),
    (ONE | {"hasInitial": False}, "bad-value", "false", "true"),
    (ONE | {"hasInitial": "true"}, "wrong-type", '"true"', "without quotes"),
    (without(ONE, "hasInitial"), "missing-key", "{", '"hasInitial": true'),
    (without(ONE, "initial", intial="a"), "missing-key", '"intial"', 'to "initial"'),
    (without(ONE, "states", sates=[state("a")]), "missing-key", '"sates"', "rename"),
    (without(ONE, "states"), "missing-key", "{", 'add "states"'),
    (ONE | {"states": []}, "missing-key", "[", "at least one"),
    (ONE | {"states": state("a")}, "wrong-type", "{", "[ ]"),
    (beside("b"), "wrong-type", '"b"', "keys of a state"),
    (beside({}), "missing-key", "{", 'add "name"'),
    (beside({"nmae": "b"}), "missing-key", '"nmae"', 'to "name"'),
    (beside({"name": ["b"]}), "wrong-type", "[", "a string"),
    (beside({"name": True}), "wrong-type", "true", "a string"),
    (beside(CHILDLESS | {"children": B[0]}), "wrong-type", "{", "[ ]"),
    (beside(CHILDLESS | {"chidren": B}), "unknown-key", '"chidren"', '"children"'),
    (beside(CHILDLESS | {"states": B}), "unknown-key", '"states"', '"children"'),
    (beside(state("c", children=B, initial="b")), "missing-key", '"initial"', "Child"),
    (beside(state("p", regions=region("r", *B))), "wrong-type", "{", "[ ]"),
    (document(state("p", regions=[CHILDLESS])), "missing-key", "{", '"states"'),
    (
        beside(state("p", regions=[CHILDLESS | {"children": B}])),
        "missing-key",
        '"children"',
        'to "states"',
    ),
    (beside(state("c", *B, isFinal=True)), "conflicting-kind", '"isFinal"', "remove"),
    (beside(state("b", historyType=3)), "bad-value", "3", "0, 1, 2"),
    (beside(state("b", invoke=[{}])), "missing-key", "{", '"src"'),
    (beside(state("b", meta={"crucible.py/requires": 1})), "wrong-type", "1", "name"),
    (moving(eventLess="yes"), "wrong-type", '"yes"', "true or false"),
    (moving(on="go", after="5s"), "wrong-type", '"5s"', "nanoseconds"),
    (moving(on="go", after="500"), "wrong-type", '"500"', "without quotes"),
    (moving(on="go", after=5e3), "wrong-type", "5000.0", "write 5000,"),
    (moving(on="go", after=-1), "bad-value", "-1", "0 or more"),
    (moving(on="go", effects="ring"), "wrong-type", '"ring"', '[{"name": "ring"}]'),
    (moving(on="go", effects=["ring"]), "wrong-type", '"ring"', '{"name": "ring"}'),
    (moving(on="go", effects=[{"name": ""}]), "bad-value", '""', "behavior"),
    (guarded("statein"), "bad-value", '"statein"', '"stateIn"'),
    (guarded("leaf"), "missing-key", "{", '"ref"'),
    (
        moving(on="go", guardExpr={"op": "not", "chidren": [FIELD]}),
        "missing-key",
        '"chidren"',
        'to "children"',
    ),
    (guarded("and"), "bad-guard", "[", "at least 1"),
    (guarded("eq", FIELD), "bad-guard", "[", "exactly 2"),
    (guarded("not", FIELD), "bad-guard", '"field"', "compare it"),
    (guarded("eq", FIELD, {"op": "not"}), "bad-guard", '"not"', "combine"),
    (guarded("in", FIELD | {"path": "a..b"}), "bad-guard", '"a..b"', "dots"),
    (compared("int", 1.5), "wrong-type", "1.5", '"type"'),
    (compared("int", True), "wrong-type", "true", '"type"'),
    (compared("duration", "5 min"), "wrong-type", '"5 min"', "1m30s"),
    (with_fields({"name": "n"}, {"name": "n"}), "duplicate-field", '"n"', "remove"),
]
WARNINGS = [
    (moving(on="go", target="a"), "unknown-key", '"target"', '"to"'),
    (moving(event="go"), "unknown-key", '"event"', '"on"'),
    (moving(to="a"), "missing-event", "{", "eventLess"),
    (document(state("a", on_entry=[])), "unknown-key", '"on_entry"', '"onEntry"'),
    (document(state("a", initialChild="a")), "ignored-key", '"initialChild"', "remove"),
    (with_fields({"name": "n", "kind": "boolean"}), "bad-value", '"boolean"', "bool"),
]


@pytest.mark.parametrize(
    ("severity", "ir", "code", "marked", "advice"),
    [("error", *row) for row in ERRORS] + [("warning", *row) for row in WARNINGS],
)
def test_one_fault_is_one_problem(severity, ir, code, marked, advice):
    found = problems(ir)
    assert [(d.severity, d.code) for d in found] == [(severity, code)]
    at = found[0].location
    assert at.text[at.column - 1 :][: at.length] == marked
    assert advice in found[0].help


def test_a_skipped_state_does_not_excuse_other_unknown_names():
    moves = state("a", on("x", "b"), on("y", "b"), on("z", "elsewhere"))
    for faulty in ({}, "b", {"nmae": "b"}):
        first, _ = problems(document(moves, states=[moves, faulty]))
        assert first.message == 'there is no state "elsewhere"'


def test_every_problem_comes_in_one_run_in_the_order_of_the_file():
    text = """{
  "intial": "idle", "hasInitial": true, "name": "a", "name": "b",
  "states": [
    {"name": "idle", "isFinal": "no", "transitions": [{"on": "go", "to": "runing"}]},
    {"name": "running"}, {"name": "idle"},
  ]
}"""
    with pytest.raises(ChartError) as caught:
        loads(text, "pump.json")
    heads = [str(d).split("]")[0] for d in caught.value.diagnostics]
    assert heads == [
        "pump.json:2:3: error[missing-key",
        "pump.json:2:54: error[duplicate-key",
        "pump.json:4:33: error[wrong-type",
        "pump.json:4:74: error[unknown-target",
        "pump.json:5:35: error[duplicate-state",
        "pump.json:5:42: error[trailing-comma",
    ]
