"""The default codec. Every annotation in this file is text, as in generated modules."""

from __future__ import annotations

import enum
import json
import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import (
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
from uuid import UUID

import pydantic
import pytest

import crucible_runtime as rt
from crucible_gen.compiler import to_module
from tests.support.charts import chart, state

T = TypeVar("T")
UserId = NewType("UserId", int)
NOON, NOON_TEXT = datetime(2030, 1, 2, 12, tzinfo=UTC), "2030-01-02T12:00:00+00:00"


class Color(enum.Enum):
    RED = "red"


class Level(enum.IntEnum):
    LOW = 1


@dataclass(frozen=True)
class Line:
    price: Decimal
    count: int = 1


@dataclass
class Order:
    lines: list[Line]
    parent: Order | None = None
    on_change: Callable[[int], None] | None = None
    date: date | None = None
    registry: ClassVar[dict[str, Order]] = {}


@dataclass
class Box(Generic[T]):
    item: T


@dataclass
class Card:
    kind: Literal["card"]


@dataclass
class Cash:
    kind: Literal["cash"]


@dataclass
class Seeded:
    seed: InitVar[int]


class Point(NamedTuple):
    x: int
    when: date


class Entry(TypedDict):
    at: datetime
    note: NotRequired[str]


class Account(pydantic.BaseModel):
    opened: datetime
    balance: Decimal = pydantic.Field(alias="bal")


class Login(pydantic.BaseModel):
    password: pydantic.SecretStr


CASES = [
    (None, {"a": [1, 2.5, None, True, {"b": "é"}]}, ...),
    (datetime, NOON, NOON_TEXT),
    (date, date(2030, 1, 2), "2030-01-02"),
    (time, time(1, 2), "01:02:00"),
    (timedelta, timedelta(seconds=-1.5), -1_500_000_000),
    (Decimal, Decimal("1.10"), "1.10"),
    (UUID, UUID(int=1), "00000000-0000-0000-0000-000000000001"),
    (bytes, b"\xff\x00", "/wA="),
    (Color, Color.RED, "red"),
    (Level, Level.LOW, 1),
    (UserId, 3, 3),
    (Annotated[Decimal, "money"], Decimal(2), "2"),
    (Literal[Color.RED, 1], Color.RED, "red"),
    (date | None, None, None),
    (list[int] | None, None, None),
    (int | str, "1", "1"),
    (int | datetime | None, NOON, NOON_TEXT),
    (Card | Cash, Cash("cash"), {"kind": "cash"}),
    (list[Color], [Color.RED], ["red"]),
    (Sequence[Color], [Color.RED], ["red"]),
    (set[str], {"b", "a", "c"}, ["a", "b", "c"]),
    (frozenset[int], frozenset([1]), [1]),
    (deque[int], deque([1]), [1]),
    (tuple[int, ...], (1, 2), [1, 2]),
    (tuple[int, Color], (1, Color.RED), [1, "red"]),
    (dict[int, Decimal], {-1: Decimal(1)}, {"-1": "1"}),
    (dict[str, Any], {"1": [1]}, ...),
    (Mapping[Level, bool], {Level.LOW: True}, {"1": True}),
    (Point, Point(1, date(2030, 1, 2)), {"x": 1, "when": "2030-01-02"}),
    (Entry, {"at": NOON}, {"at": NOON_TEXT}),
    (Box[datetime], Box(NOON), {"item": NOON_TEXT}),
    (
        list[Account],
        [Account(opened=datetime(2030, 1, 2), bal=Decimal("1.5"))],
        [{"opened": "2030-01-02T00:00:00", "bal": "1.5"}],
    ),
]


@pytest.mark.parametrize("hint, value, written", CASES)
def test_a_value_comes_back_as_it_was(hint, value, written):
    codec, written = rt.JsonCodec(hint), value if written is ... else written
    assert codec.encode(value) == written
    back = codec.decode(json.loads(json.dumps(written)))
    assert back == value and type(back) is type(value)


def through_json(machine, context):
    text = machine.cast(context).snapshot().to_json()
    return machine.restore(rt.Snapshot.from_json(text)).context


def quench(**keys):
    return chart(state("a")).quench(**keys)


def test_dataclasses_nest_and_recur():
    order = Order([Line(Decimal("9.99"), 2)], Order([]), date=date(2030, 1, 2))
    assert through_json(quench(context_type=Order), order) == order


def test_without_a_context_type_a_record_comes_back_as_json():
    assert through_json(quench(), Line(Decimal(1))) == {"price": "1", "count": 1}
    assert through_json(quench(), {"pair": (1, 2)}) == {"pair": [1, 2]}


def test_a_pydantic_set_is_written_in_one_order_and_a_list_in_its_own():
    class Inner(pydantic.BaseModel):
        tags: frozenset[str]

    class Outer(pydantic.BaseModel):
        queue: list[str]
        parts: list[Inner] = pydantic.Field(alias="p")

    letters = [*"abcdefghijklmnop"]
    outer = Outer(queue=letters[::-1], p=[Inner(tags=letters)])
    written = rt.JsonCodec(Outer).encode(outer)
    assert written == {"queue": letters[::-1], "p": [{"tags": letters}]}


def test_a_pydantic_context():
    account = Account(opened=NOON, bal=Decimal("0.10"))
    assert through_json(quench(context_type=Account), account) == account


def test_fields_outside_init_and_fields_added_since():
    @dataclass(frozen=True)
    class Tally:
        start: int
        count: int = field(init=False, default=0)

    codec = rt.JsonCodec(Tally)
    assert codec.decode({"start": 1, "count": 5}).count == 5
    assert codec.decode({"start": 1}).count == 0


def test_classes_defined_inside_a_function():
    class Mood(enum.Enum):
        CALM = 0

    @dataclass
    class Inner:
        at: datetime | None = None

    @dataclass
    class Hidden:
        mood: Mood

    @dataclass
    class Outer:
        mood: Mood = Mood.CALM
        inner: Inner = field(default_factory=Inner)
        next: Outer | None = None

    @dataclass
    class Holder:
        items: list[Hidden]

    outer = Outer(inner=Inner(NOON), next=Outer())
    assert through_json(quench(context_type=Outer), outer) == outer
    holder = Holder([Hidden(Mood.CALM)])
    with pytest.raises(rt.SnapshotError, match=r"types=\[Hidden\]"):
        through_json(quench(context_type=Holder), holder)
    codec = rt.JsonCodec(Holder, types=[Hidden, Mood])
    assert through_json(quench(codec=codec), holder) == holder


@pytest.fixture(scope="module")
def generated():
    fields = [
        {"name": "placed at", "kind": "time"},
        {"name": "wait", "kind": "duration"},
        {"name": "size", "kind": "enum", "enum": ["s", "l"]},
        {"name": "tip", "kind": "float", "nullable": True},
        {"name": "list", "kind": "list", "elem": {"kind": "string"}},
        {"name": "by", "kind": "map", "key": {"kind": "int"}, "elem": {"kind": "int"}},
        {"name": "to", "kind": "object", "fields": [{"name": "zip", "kind": "int"}]},
    ]
    return to_module(chart(state("a"), context={"fields": fields}))


def test_the_generated_context(generated):
    machine = generated.quench(context_type=generated.Context)
    context = generated.Context(placed_at=NOON, size="l", list=["x"], by={1: 2})
    assert through_json(machine, context) == context
    assert machine.codec.encode(context)["placed at"] == NOON_TEXT
    assert machine.codec.decode(generated.quench().cast().context) == type(context)()


def test_a_context_as_go_writes_it(generated):
    written = {"placed at": "2030-01-02T12:00:00.000000001Z", "list": None, "by": None}
    context = rt.JsonCodec(generated.Context).decode(written)
    assert context == generated.Context(placed_at=NOON)


def test_a_wrong_context_type_or_codec_is_refused_by_quench():
    with pytest.raises(TypeError, match="context_type is a class"):
        quench(context_type=Line(Decimal(1)))
    with pytest.raises(TypeError, match="codec needs the methods encode and decode"):
        quench(codec=json)


def test_a_custom_codec():
    class Pair:
        encode = staticmethod(lambda number: [number.real, number.imag])
        decode = staticmethod(lambda pair: complex(*pair))

    machine = quench(codec=Pair())
    assert machine.cast(1 + 2j).snapshot().to_dict()["context"] == [1, 2]
    assert through_json(machine, 1 + 2j) == 1 + 2j
    with pytest.raises(rt.SnapshotError, match="context does not fit machine 'm'"):
        machine.restore(rt.Snapshot.from_dict({"machine": "m", "current": "a"}))


@pytest.mark.parametrize(
    "hint, value, message",
    [
        (None, {"a": [0, NOON]}, "context.a[1] is a datetime, which is not a JSON"),
        (None, {1: 2}, "context has the key 1, which would come back as text"),
        (None, [float("inf")], "context[0] is inf"),
        (None, [Level.LOW], "context[0] is a Level"),
        (None, Order([Line("1")]), "context.lines[0].price should be Decimal"),
        (None, Order([], on_change=print), "on_change is declared as Callable"),
        (Line, {"price": "1"}, "context should be Line, but is dict"),
        (date, NOON, "should be date, but is datetime"),
        (int, True, "should be int, but is bool"),
        (str | Decimal, Decimal(1), "would come back as a str"),
        (int | Level, Level.LOW, "would come back as a int"),
        (dict[int | str, int], {1: 1}, "has the key 1, which would not come back"),
        (deque[int], deque(maxlen=2), "maxlen would not come back"),
        (Seeded, Seeded(1), "without its InitVar 'seed'"),
        (Card, Card("cash"), "context.kind should be one of ['card']"),
        (Login, Login(password="x"), "'password', which would not come back"),
    ],
)
def test_what_would_not_come_back_is_not_written(hint, value, message):
    with pytest.raises(rt.SnapshotError, match=re.escape(message)):
        quench(context_type=hint).cast(value).snapshot().to_json()


def test_a_context_that_holds_itself_is_refused():
    context = []
    context.append(context)
    with pytest.raises(rt.SnapshotError, match="cannot be saved"):
        quench().cast(context).snapshot().to_json()


@pytest.mark.parametrize(
    "hint, written, message",
    [
        (Order, {"lines": [{"price": "x"}]}, "lines[0].price is not a valid Decimal"),
        (Line, {"price": "1", "tax": 1}, "has 'tax', and Line does not"),
        (Line, {}, "missing 1 required positional argument: 'price'"),
        (Line, [], "should be Line, but is list"),
        (Color, "blue", "not a valid Color"),
        (timedelta, True, "should be timedelta, but is bool"),
        (tuple[int, int], [1], "should have 2 items, not 1"),
        (dict[int, int], {"x": 1}, "has the key 'x', which should be int"),
        (Entry, {}, "has no 'at'"),
        (Card | Cash, {"kind": "iou"}, "fits no member"),
        (Account, {}, "not a valid Account"),
    ],
)
def test_a_context_that_does_not_fit_is_refused(hint, written, message):
    document = {"machine": "m", "current": "a", "context": written}
    with pytest.raises(rt.SnapshotError, match=re.escape(message)):
        quench(context_type=hint).restore(rt.Snapshot.from_dict(document))
