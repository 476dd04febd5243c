from __future__ import annotations

import enum
from collections import deque, namedtuple
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, make_dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    Literal,
    NamedTuple,
    NewType,
    NotRequired,
    TypedDict,
    TypeVar,
)

import pydantic
import pytest

from crucible_gen.dsl.schemas import schema_of
from crucible_gen.formats.ir.field_types import check_schema

if TYPE_CHECKING:
    import fractions
    from fractions import Fraction

T = TypeVar("T")
Json = int | list["Json"] | dict[str, "Json"]
ANY, INT, TEXT = {"kind": "any"}, {"kind": "int"}, {"kind": "string"}
Colour = enum.Enum("Colour", {"RED": "red", "BLUE": "blue"})
Level = enum.IntEnum("Level", ["LOW", "HIGH"])


@dataclass
class Box(Generic[T]):
    item: T


def shapes(cls):
    schema = schema_of(cls)
    check_schema(schema)
    return {f["name"]: {k: f[k] for k in f if k != "name"} for f in schema["fields"]}


@pytest.mark.parametrize(
    ("hint", "shape"),
    [
        (str, TEXT),
        (bool, {"kind": "bool"}),
        (Decimal, {"kind": "float"}),
        (int | float, {"kind": "float"}),
        (timedelta, {"kind": "duration"}),
        (datetime, {"kind": "time"}),
        (int | None, {"kind": "int", "nullable": True}),
        (Annotated[int, "metres"], INT),
        (NewType("Id", str), TEXT),
        (Colour, {"kind": "enum", "enum": ["red", "blue"]}),
        (Literal[Colour.RED], {"kind": "enum", "enum": ["red"]}),
        (Literal["a"] | None, {"kind": "enum", "nullable": True, "enum": ["a"]}),
        (Literal["a"] | Colour, {"kind": "enum", "enum": ["a", "red", "blue"]}),
        (Literal["a"] | str, TEXT),
        (Level, INT),
        (Literal[1, 2], INT),
        (list, {"kind": "list", "elem": ANY}),
        (tuple[int, str], {"kind": "list", "elem": ANY}),
        *[
            (hint, {"kind": "list", "elem": INT})
            for hint in (tuple[int, ...], frozenset[int], Sequence[int], deque[int])
        ],
        (Mapping[str, int], {"kind": "map", "elem": INT, "key": TEXT}),
        (dict, {"kind": "map", "elem": ANY, "key": ANY}),
        (Box[int], {"kind": "object", "fields": [{"name": "item", **INT}]}),
        (Box, {"kind": "object", "fields": [{"name": "item", **ANY}]}),
        *[
            (hint, ANY)
            for hint in (Any, object, bytes, date, int | str, Callable[[], int], "1 +")
        ],
    ],
)
def test_kinds(hint, shape):
    assert shapes(make_dataclass("Holder", [("x", hint)])) == {"x": shape}


def test_a_dataclass_has_inherited_fields_then_public_properties():
    @dataclass
    class Crate(Box[int]):
        LIMIT: ClassVar[int] = 3
        seed: InitVar[int]
        label: str

        @property
        def is_full(self) -> bool:
            return True

        @property
        def _secret(self):
            return 1

    assert list(shapes(Crate).items()) == [
        ("item", ANY),
        ("label", TEXT),
        ("is_full", {"kind": "bool"}),
    ]


def test_keys_that_may_be_absent_are_nullable():
    class Base(TypedDict, total=False):
        a: int

    class Row(Base):
        b: NotRequired[int]
        c: int

    maybe = {"kind": "int", "nullable": True}
    assert shapes(Row) == {"a": maybe, "b": maybe, "c": INT}


def test_named_tuples():
    class Point(NamedTuple):
        x: int
        tags: list[str]

    assert shapes(Point) == {"x": INT, "tags": {"kind": "list", "elem": TEXT}}
    assert shapes(namedtuple("Bare", "x")) == {"x": ANY}


def test_a_pydantic_model_goes_by_attribute_not_alias():
    class User(pydantic.BaseModel):
        user_id: pydantic.PositiveInt = pydantic.Field(alias="userId")
        boss: User | None = None

    assert shapes(User) == {"user_id": INT, "boss": {"kind": "any", "nullable": True}}


@dataclass
class Tree:
    size: int
    children: list[Tree]
    payload: Json
    ratios: list[Fraction] | None
    ratio: fractions.Fraction


def test_recursion_and_unresolved_names_cost_only_their_own_part():
    assert shapes(Tree) == {
        "size": INT,
        "children": {"kind": "list", "elem": ANY},
        "payload": ANY,
        "ratios": {"kind": "list", "nullable": True, "elem": ANY},
        "ratio": ANY,
    }


def test_deep_and_wide_nesting_stays_within_a_charts_limits():
    cls = int
    for _ in range(100):
        cls = make_dataclass("Level", [("a", cls), ("b", cls), ("n", int)])
    assert shapes(cls)["n"] == INT


@pytest.mark.parametrize("cls", [dict, int, object, dict[str, int]])
def test_other_classes_have_no_fields(cls):
    assert schema_of(cls) == {"fields": []}
