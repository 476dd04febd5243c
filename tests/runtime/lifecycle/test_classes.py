"""What can be registered: classes and tables."""

from __future__ import annotations

from dataclasses import dataclass, field, make_dataclass, replace
from datetime import UTC, datetime
from decimal import Decimal
from enum import Enum
from typing import Annotated, Any, Literal

import pytest

from crucible_runtime import lifecycle as lc
from crucible_runtime.lifecycle import (
    Id,
    Indexable,
    Manager,
    OperatorWritable,
    Parent,
    Phase,
    Transitions,
)
from tests.support.missions import SURVEY, Mission, opened

TABLE = {"new": ["paid"], "paid": []}
ID, PHASE = ("id", Annotated[str, Id]), ("phase", Annotated[str, Phase])


class Stage(Enum):
    NEW = "new"
    PAID = "paid"


@dataclass(frozen=True, slots=True, kw_only=True)
class Bill:
    number: Annotated[str, Id] = field(metadata={"json": "entity_id"})
    stage: Annotated[Stage, Phase] = Stage.NEW
    total: Annotated[Decimal, OperatorWritable] = field(metadata={"json": "sum"})
    due: Annotated[datetime | None, Indexable] = None
    parent: Annotated[str, Parent] | None = None

    def __post_init__(self):
        if self.total < 0:
            raise ValueError("the total is negative")


@pytest.fixture
def empty():
    with Manager.open("memory:") as manager:
        yield manager


def test_a_frozen_class_with_typed_fields(empty):
    due = datetime(2030, 1, 1, tzinfo=UTC)
    empty.register("bill", Bill, {Stage.NEW: {Stage.PAID}, Stage.PAID: ()})
    bill = empty.create(Bill(number="b", total=Decimal("1.10"), parent="p"))
    empty.update("bill", "b", lambda bill: replace(bill, due=due))
    empty.update_from_operator("bill", "b", {"sum": Decimal(2)})
    with pytest.raises(lc.InvalidEntityError, match="the total is negative"):
        empty.update_from_operator("bill", "b", {"sum": Decimal(-1)})
    paid = empty.transition("bill", "b", Stage.PAID)
    assert paid == replace(bill, stage=Stage.PAID, total=Decimal(2), due=due)
    assert empty.list("bill", phase=Stage.PAID, match={"due": due}) == [paid]
    assert empty.list("bill", match={"stage": Stage.PAID}) == empty.children("p")
    assert empty.children("p") == [paid]


def test_a_local_class_names_its_local_types(empty):
    @dataclass
    class Line:
        n: int

    @dataclass
    class Order:
        id: Annotated[str, Id]
        phase: Annotated[str, Phase]
        lines: list[Line]
        parent_entity_id: str = ""

    with pytest.raises(lc.EntityClassError, match=r"types=\[Line\]"):
        empty.register("order", Order, TABLE)
    empty.register("order", Order, TABLE, types=[Line])
    empty.create(order := Order("o", "new", [Line(1)], "p"))
    assert empty.children("p") == [order]

    @dataclass
    class Parcel:
        id: Annotated[str, Id]
        phase: Annotated[str, Phase]
        order: Order

    empty.register("parcel", Parcel, TABLE, types=[Order])
    with pytest.raises(lc.InvalidEntityError, match=r"Pass types=\[Line\] to register"):
        empty.create(Parcel("p", "new", order))


@pytest.mark.parametrize(
    ("fields", "error", "text"),
    [
        ([PHASE], lc.MissingIDFieldError, "Id"),
        ([ID], lc.MissingPhaseFieldError, "Phase"),
        ([ID, PHASE, ("two", ID[1])], lc.EntityClassError, "both 'id' and 'two'"),
        ([("id", Annotated[int, Id]), PHASE], lc.EntityClassError, "as str"),
        ([("x", Annotated[str, Id, Phase])], lc.EntityClassError, "both Id and Phase"),
        ([ID, ("p", Annotated[Literal["new"], Phase])], lc.EntityClassError, "'paid'"),
        ([ID, PHASE, ("x", "int.nothing")], lc.EntityClassError, "cannot be read"),
        (
            [ID, PHASE, ("x", str, field(metadata={"json": "id"}))],
            lc.EntityClassError,
            "Thing.id and Thing.x are both named 'id'",
        ),
    ],
)
def test_a_wrong_class_is_refused(empty, fields, error, text):
    with pytest.raises(error, match=text):
        empty.register("w", make_dataclass("Thing", fields), TABLE)
    assert empty.list_workflows() == []


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ({}, "no phases"),
        ({"a": ["b"]}, "'b', which is not a key"),
        ({"a": ["a", "a"]}, "twice"),
        ({"a": "a"}, "needs a list"),
        ({"a": None}, "needs a list"),
        ({1: []}, "a phase is a string"),
        (["a"], "this list is none of them"),
        (pytest, "this module is none of them"),
    ],
)
def test_a_wrong_table_is_refused(empty, table, text):
    with pytest.raises(lc.InvalidTransitionsTableError, match=text):
        empty.register("w", Mission, table)


def test_a_table_answers_questions():
    table = Transitions(SURVEY)
    assert table.phases() == sorted(SURVEY)
    assert table.terminal_phases() == ["aborted", "completed", "failed"]
    assert [table.is_terminal(p) for p in ("flying", "failed", "?")] == [0, 1, 1]
    assert table.is_valid_transition("planning", "flying")
    assert not table.is_valid_transition("?", "flying")


def test_a_class_of_two_workflows_needs_one_named(empty):
    for name in "ab":
        empty.register(name, Mission, SURVEY)
    with pytest.raises(lc.InvalidEntityError, match="workflow="):
        empty.create(Mission("m"))
    empty.create(Mission("m"), workflow="b")
    assert (empty.list("a"), empty.list("b")) == ([], [Mission("m")])
    assert empty.workflow_of(empty.lookup_by_entity_id("m")) == "b"
    with pytest.raises(lc.EntityNotFoundError):
        empty.workflow_of(Mission("n"))


def test_a_value_that_json_cannot_hold_is_refused(empty):
    fields = [
        ("any", Annotated[Any, OperatorWritable], None),
        ("z", complex | None, None),
    ]
    empty.register("w", kind := make_dataclass("Thing", [ID, PHASE, *fields]), TABLE)
    empty.create(kind("t", "new"))
    circle = []
    circle.append(circle)
    for value in (10**5000, circle, float("nan")):
        with pytest.raises(lc.InvalidEntityError, match="^Thing"):
            empty.create(kind("u", "new", value))
        with pytest.raises(lc.InvalidEntityError, match="Thing"):
            empty.update_from_operator("w", "t", {"any": value})
        assert empty.list("w", match={"any": value}) == []
    with pytest.raises(lc.InvalidEntityError, match="complex, which cannot be stored$"):
        empty.create(kind("u", "new", z=1j))
    assert empty.list("w") == [kind("t", "new")]


def test_two_releases_share_a_store(url):
    old_class = make_dataclass("Old", [ID, PHASE])
    with Manager.open(url) as old:
        old.register("survey", old_class, SURVEY)
        old.create(old_class("before", "planning"))
        with opened(url) as new:
            new.create(Mission("m", owner="ada"))
            old.transition("survey", "m", "flying")
            old.create(old_class("after", "planning"))
            assert new.list("survey", match={"owner": "ada"}) == [
                Mission("m", "flying", "ada")
            ]
            unowned = new.list("survey", match={"owner": ""})
            assert unowned == [Mission("after"), Mission("before")]


def test_a_drifted_phase_that_its_type_cannot_hold_is_a_string(sqlite_url):
    with Manager.open(sqlite_url) as old:
        fields = [("entity_id", ID[1]), ("stage", PHASE[1]), ("sum", Decimal)]
        old.register("bill", kind := make_dataclass("Old", fields), {"draft": []})
        old.create(kind("b", "draft", Decimal(1)))
    with Manager.open(sqlite_url) as new:
        new.register("bill", Bill, TABLE)
        bill = new.update_from_operator("bill", "b", {"sum": Decimal(2)})
        assert (bill.stage, bill.total) == ("draft", 2)
        new.update("bill", "b", lambda bill: replace(bill, stage=Stage.NEW))
        assert new.get("bill", "b").stage is Stage.NEW
