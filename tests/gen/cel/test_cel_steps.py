"""CEL in a running machine: rules, blame, traces, rehearsals and kinds of context."""

import json
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from enum import Enum
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from crucible_gen.compiler import to_module
from crucible_gen.dsl import schema_of
from crucible_gen.formats.ir.shapes import REQUIRES
from crucible_runtime import AssayError, AssignError, GuardError, NoPathError
from tests.gen.cel.writing import cel_chart, field, rich
from tests.support.charts import chart, load, on, ref, region, shared, state

COUNT = [field("n", "int")]


def counting(*states, **sources):
    return chart(*states, context={"fields": COUNT}, meta=rich(sources))


def assigned(fields, source, context):
    instance = cel_chart(fields, assigns={"a": source}).quench().cast(context)
    instance.fire("a")
    return instance.context


@pytest.mark.parametrize(
    "source",
    [
        "-7 / (n + 2) == -3 && -7 % (n + 2) == -1 && (n - 7) / 2 == -3",
        "1.5 / double(n) == double('inf')",
        "1 / n > 0 || true",
        "!(1 / n > 0 && false)",
        "[n, 1].exists(x, 1 / x == 1) && ![n, 2].all(x, 1 / x == 1)",
        "[[1, 2], [3]].all(n, n.exists(x, n.all(y, y <= x)))",
        "size('é😀') == 2 && 'ab'.substring(1, 2) == 'b'",
        "dyn(true) != 1 && dyn(1) == 1.0 && !(dyn(true) in {1: 2})",
    ],
)
def test_rules_that_differ_from_pythons(source):
    assert cel_chart(COUNT, {"g": source}).quench().cast().fire("g").ok


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("9223372036854775807 + 1 > n", "integer overflow"),
        ("1 / n > 0 || false", "division by zero"),
        ("[1][n - 1] == 1", "index -1 is outside a list of size 1"),
        ("{'a': 1}.b == 1", "no such key: 'b'"),
    ],
)
def test_an_error_names_its_guard(source, words):
    with pytest.raises(GuardError, match=words) as caught:
        cel_chart(COUNT, {"g": source}).quench().cast().fire("g")
    assert caught.value.behavior == "g"


@pytest.mark.parametrize("context", [{}, {"n": "1"}, {"n": True}, {"n": None}])
def test_a_context_that_does_not_fit_is_not_absorbed(context):
    machine = cel_chart(COUNT, {"g": "1 / n > 0 || true"}).quench()
    with pytest.raises(GuardError) as caught:
        machine.cast(context).fire("g")
    assert caught.value.behavior == "g"


@pytest.mark.parametrize("parallel", [False, True])
@pytest.mark.parametrize(
    ("n", "culprit"), [(1, "first"), (2, None), (3, "bound"), (4, "last")]
)
def test_blame_tells_neighbours_apart(n, culprit, parallel):
    one = {"op": "literal", "literal": {"type": "int", "value": 1}}
    core = {"op": "lt", "children": [{"op": "field", "path": "other"}, one]}
    first, bound, last = (
        {"op": "leaf", "ref": ref(g)} for g in ("first", "bound", "last")
    )
    guard = {"op": "and", "children": [first, core, bound, last]}
    top = state("a", on("go", internal=True, guardExpr=guard))
    if parallel:
        top = state(
            "p",
            region("r", top, state("b")),
            region("q", state("c")),
            on("go", "p", guards="first"),
        )
    sources = {"first": "9 / (n - 1) > 0", "last": "[n].all(x, 9 / (x - 4) > 0)"}
    fields = [*COUNT, field("other", "int")]
    made = chart(top, context={"fields": fields}, meta=rich(sources))
    machine = made.quench({"bound": lambda context, _: 1 / (context["n"] - 3)})
    with pytest.raises(GuardError) as caught:
        machine.cast({"n": n, "other": "text" if n == 2 else 0}).fire("go")
    assert caught.value.behavior == culprit


def test_a_failed_assign_rolls_back():
    start = state("a", on("go", "b", assigns="drop"))
    end = state("b", onEntryAssign="invert")
    machine = counting(start, end, drop="{'n': n - 1}", invert="{'n': 6 / n}").quench()
    instance = machine.cast({"n": 1})
    with pytest.raises(AssignError, match="division by zero") as caught:
        instance.fire("go")
    assert caught.value.behavior == "invert"
    assert (instance.state, instance.context) == ("a", {"n": 1})
    with pytest.raises(AssignError, match="invert"):
        machine.cast({"n": 0}, state="b")


def test_traces_name_them():
    only = state("a", on("go", "a", guards="n > 0", assigns="drop"))
    instance = (
        counting(only, **{"n > 0": "n > 0", "drop": "{'n': 0}"}).quench().cast({"n": 1})
    )
    trace = instance.fire("go").trace
    assert (trace.guards_evaluated, trace.assigns_applied) == (("n > 0",), ("drop",))
    assert "n > 0" in str(instance.fire("go").error)


def test_regions_judge_the_context_from_before_the_event():
    left = region("l", state("a", on("go", internal=True, assigns="bump")))
    right = region("r", state("b", on("go", "c", guards="zero")), state("c"))
    made = counting(state("p", left, right), bump="{'n': n + 1}", zero="n == 0")
    instance = made.quench().cast()
    instance.fire("go")
    assert (instance.configuration, instance.context) == (("a", "c"), {"n": 1})


def test_requirements():
    only = state("a", meta={REQUIRES: [ref("divides")]})
    machine = counting(only, divides="6 % n == 0").quench()
    machine.assay("a", {"n": 3})
    with pytest.raises(AssayError, match="divides"):
        machine.assay("a", {"n": 4})
    with pytest.raises(GuardError) as caught:
        machine.assay("a", {"n": 0})
    assert caught.value.behavior == "divides"


def test_rehearsals_run_no_assign():
    first = state("a", on("go", "b", assigns="invert"))
    second = state("b", on("", "c", eventLess=True, guards="big"))
    machine = counting(
        first, second, state("c"), invert="{'n': 9 / n}", big="n > 5"
    ).quench()
    assert machine.cast({"n": 0}).can("go")
    assert machine.plan_path("a", "c", {"n": 9}) == ("go",)
    with pytest.raises(NoPathError):
        machine.plan_path("a", "c", {"n": 1})
    assert machine.cast({"n": 1}).fire("go").state == "c"


class Level(Enum):
    LOW = "low"
    HIGH = "high"


@dataclass(frozen=True)
class Line:
    price: Decimal
    level: Level = Level.LOW


@dataclass(frozen=True)
class Bill:
    lines: tuple[Line, ...]
    total: Decimal
    due: datetime
    grace: timedelta | None = None
    level: Level | None = None
    best: Line | None = None


def test_values_keep_the_classes_of_their_fields():
    kept = Line(Decimal("0.10000000000000000001"), Level.HIGH)
    due = datetime(2030, 1, 1, tzinfo=UTC)
    old = Bill((Line(Decimal(3)), kept), Decimal("1.25"), due)
    source = """{
        'lines': lines.filter(l, l.level == 'high'), 'total': total * 2.0,
        'due': due + duration('36h'), 'grace': duration('90s'), 'level': 'high',
        'best': {'price': 2, 'level': lines[0].level}}"""
    new = assigned(schema_of(Bill)["fields"], source, old)
    later, grace = due + timedelta(hours=36), timedelta(seconds=90)
    wanted = Bill(
        (kept,), Decimal("2.5"), later, grace, Level.HIGH, Line(Decimal("2.0"))
    )
    assert repr(new) == repr(wanted)
    assert new.lines[0] is kept


def test_a_json_context_stays_json():
    fields = [field("at", "time"), field("wait", "duration", nullable=True)]
    source = (
        "{'at': at + duration('1ns'), 'wait': wait == null ? duration('1s') : wait}"
    )
    new = assigned(fields, source, {"at": "2030-01-01T02:00:00+02:00"})
    assert (
        json.dumps(new)
        == '{"at": "2030-01-01T00:00:00.000000001Z", "wait": 1000000000}'
    )


class Pair(NamedTuple):
    n: int
    other: int


def model(**values):
    pydantic = pytest.importorskip("pydantic")
    return pydantic.create_model("Model", n=(int, ...), other=(int, ...))(**values)


@pytest.mark.parametrize("make", [dict, Pair, SimpleNamespace, model])
def test_an_assign_leaves_the_old_context_alone(make):
    old = make(n=1, other=2)
    new = assigned([*COUNT, field("other", "int")], "{'n': other, 'other': n}", old)
    assert type(new) is type(old)
    assert (repr(old), repr(new)) == (
        repr(make(n=1, other=2)),
        repr(make(n=2, other=1)),
    )


def test_a_choice_of_updates():
    source = "n < 0 ? {'n': 0} : n < 3 ? dyn({'n': n + 1}) : {}"
    assert [assigned(COUNT, source, {"n": n})["n"] for n in (-5, 1, 3)] == [0, 2, 3]


@pytest.mark.parametrize("source", ["{'n': x}", "{'n': maybe}", "{'level': string(x)}"])
def test_what_the_compiler_cannot_know_is_checked_when_it_runs(source):
    fields = [*COUNT, field("x", "any"), field("maybe", "int", nullable=True)]
    fields.append(field("level", "enum", enum=["low"]))
    with pytest.raises(AssignError):
        assigned(fields, source, {"n": 0, "x": "text", "level": "low"})


def test_fields_with_awkward_names():
    names = [
        "from",
        "Any",
        "rt",
        "_x",
        "value",
        "context",
        "cel",
        "type",
        "size",
        "list",
    ]
    fields = [field(name, "int") for name in [*names, "a b"]]
    made = cel_chart(
        fields, assigns={"a": f"{{'a b': {' + '.join(names)} + 1, 'from': 7}}"}
    )
    context_class = to_module(made).Context
    instance = made.quench().cast(context_class(type=4))
    instance.fire("a")
    assert instance.context == replace(context_class(type=4), a_b=5, from_=7)


@pytest.mark.parametrize(("tip", "generous"), [(2000, True), (1999, False)])
def test_the_food_delivery_chart(tip, generous):
    path = shared("conformance/crucible/upstream/examples/fooddelivery-order.json")
    ir = json.loads(path.read_text(encoding="utf-8"))
    made = load(ir | {"meta": rich({"generousOrder": "subtotal + tip >= 6000"})})
    names = ["recordHold", "recordDecline", "recordDrop", "recordPrep", "recordRefund"]
    names += ["markBreached", "settle", "authorize", "refund"]
    machine = made.quench(dict.fromkeys(names, lambda context, _: context))
    instance = machine.cast({"subtotal": 4000, "tip": tip, "priority": "standard"})
    instance.fire(0)
    assert instance.fire(1).trace.guards_evaluated == ("generousOrder",)
    assert instance.configuration == ((3, 6) if generous else (1,))


def test_check_mode():
    made = cel_chart(COUNT, {"g": "6 / n > 1"}, {"a": "{'n': 6 / n - 2}"})
    instance = made.quench().cast({"n": 3}, check=True)
    assert instance.fire("g").ok and instance.fire("a").ok
    assert instance.context == {"n": 0}
    for name, error in [("g", GuardError), ("a", AssignError)]:
        with pytest.raises(error) as caught:
            instance.fire(name)
        assert caught.value.behavior == name
