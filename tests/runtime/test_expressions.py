"""Guard expressions, through generated code, on every kind of context."""

import dataclasses
import enum
from collections import OrderedDict, namedtuple
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from types import MappingProxyType, SimpleNamespace

import pytest

import crucible_runtime as rt
from crucible_runtime.expressions import parse_duration
from tests.support.charts import chart, on, state


class Color(enum.Enum):
    RED = "red"


@dataclass
class Box:
    x: object


def field(path):
    return {"op": "field", "path": path}


def typed(value):
    kinds = {bool: "bool", int: "int", float: "float", str: "string"}
    return (
        value
        if isinstance(value, dict)
        else {"type": kinds[type(value)], "value": value}
    )


def duration(text):
    return {"type": "duration", "value": text}


def holds(expression, context):
    machine = chart(state("a", on("go", guardExpr=expression))).quench()
    return machine.cast(context).fire("go").ok


def compared(op, constant, path="x"):
    return {
        "op": op,
        "children": [field(path), {"op": "literal", "literal": typed(constant)}],
    }


@pytest.mark.parametrize(
    ("value", "op", "constant", "expected"),
    [
        (1, "eq", 1.0, True),
        (2.5, "gt", 2, True),
        (2**53 + 1, "gt", float(2**53), True),
        (Decimal("19.99"), "eq", 19.99, True),
        (Decimal(5), "le", 4, False),
        (True, "eq", 1, False),
        (True, "ne", 1, True),
        (1, "eq", True, False),
        (True, "eq", True, True),
        (False, "eq", False, True),
        (False, "ne", False, False),
        (True, "ne", False, True),
        ("1", "eq", 1, False),
        (None, "ne", 0, True),
        (None, "eq", "", False),
        ("Z", "lt", "a", True),
        ("\uffff", "lt", "\U0001f600", True),
        (Color.RED, "eq", {"type": "enum", "value": "red"}, True),
        ("90s", "eq", duration("1m30s"), True),
        ("9s", "lt", duration("10s"), True),
        ("9s", "lt", "10s", True),
        ("9x", "lt", "10s", False),
        (timedelta(minutes=2), "gt", duration("1m30s"), True),
        (90 * 10**9, "eq", duration("1m30s"), False),
    ],
)
def test_comparison(value, op, constant, expected):
    expression = compared(op, constant)
    assert holds(expression, {"x": value}) is expected
    mirrored = {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le"}.get(op, op)
    swapped = {"op": mirrored, "children": expression["children"][::-1]}
    assert holds(swapped, Box(value)) is expected


@pytest.mark.parametrize(
    ("context", "constant", "cause"),
    [
        ({"x": "1"}, 2, TypeError),
        ({"x": 1}, "2", TypeError),
        ({"x": True}, 2, TypeError),
        ({"x": False}, True, TypeError),
        ({"x": None}, 2, TypeError),
        ({}, 2, KeyError),
        (object(), 2, AttributeError),
    ],
)
def test_unlike_types_and_missing_fields_are_guard_errors(context, constant, cause):
    with pytest.raises(rt.GuardError, match="a guard expression raised") as raised:
        holds(compared("lt", constant), context)
    assert type(raised.value.__cause__) is cause
    assert (raised.value.behavior, raised.value.step.outcome) == (None, "guardPanic")


def test_an_expression_is_blamed_and_not_the_named_guard_before_it():
    transition = on("go", guards="fine", guardExpr=compared("lt", 1))
    instance = (
        chart(state("a", transition)).quench({"fine": lambda c, e: True}).cast({})
    )
    with pytest.raises(rt.GuardError) as raised:
        instance.fire("go")
    assert raised.value.behavior is None


@pytest.mark.parametrize(
    "wrap",
    [
        lambda x: {"x": x},
        lambda x: OrderedDict(x=x),
        lambda x: MappingProxyType({"x": x}),
        lambda x: SimpleNamespace(x=x),
        namedtuple("Pair", "x"),
        Box,
    ],
)
def test_contexts_are_read_by_key_or_by_attribute(wrap):
    assert holds(compared("eq", 3), wrap(3))
    assert not holds(compared("eq", 3), wrap(4))
    assert holds(compared("eq", 3, "x.x.x"), wrap({"x": wrap(3)}))


@pytest.mark.parametrize("name", ["class", "a b", "items", "é", "__class__", "'"])
def test_any_key_can_be_a_field(name):
    assert holds(compared("eq", 3, name), {name: 3})


def test_two_fields_can_be_compared():
    earlier = {"op": "lt", "children": [field("a"), field("b")]}
    now = datetime(2030, 1, 1, tzinfo=UTC)
    assert holds(earlier, {"a": now, "b": now + timedelta(1)})
    assert not holds(earlier, {"a": "1h", "b": "59m"})


@pytest.mark.parametrize(
    ("value", "members", "expected"),
    [
        (2.0, [1, 2], True),
        (True, [1, 2], False),
        ("b", ["a", "b"], True),
        (Color.RED, ["red"], True),
        ("1", [1, "2"], False),
        ([1], [1], False),
        ("60s", [duration("1m")], True),
        (1, [], False),
    ],
)
def test_membership(value, members, expected):
    expression = {
        "op": "in",
        "children": [field("x")],
        "set": list(map(typed, members)),
    }
    assert holds(expression, {"x": value}) is expected


@pytest.mark.parametrize(
    ("text", "nanoseconds"),
    [
        ("0", 0),
        ("1h2m3.5s", 3_723_500_000_000),
        ("-1.5ms", -1_500_000),
        (".5us", 500),
        ("3µs", 3000),
        ("+7ns", 7),
        *[(text, None) for text in ("", "10", "s", "1d", "1 s", ".s", "1.2.3s", "-")],
    ],
)
def test_durations_are_read_as_go_reads_them(text, nanoseconds):
    assert parse_duration(text) == nanoseconds


def test_a_duration_field_means_the_same_as_json():
    schema = {"fields": [{"name": "x", "kind": "duration"}]}
    transitions = [
        on(op, guardExpr=compared(op, duration("5s"))) for op in ("eq", "lt")
    ]
    machine = chart(state("a", *transitions), context=schema).quench()
    assert machine.cast().enabled_events() == ("lt",)
    for value in timedelta(seconds=5), 5 * 10**9, "5000ms":
        assert machine.cast({"x": value}).enabled_events() == ("eq",)


@pytest.mark.parametrize("name", ["Total", "totalDue", "_total"])
def test_a_dataclass_field_is_found_by_its_json_name(name):
    renamed = dataclasses.field(metadata={"json": name})
    record = dataclasses.make_dataclass("Record", [("total", int, renamed)])
    assert holds(compared("eq", 3, name), record(3))
