"""A checked expression as a tree, decoded from the library's protobuf bytes.

The field numbers are those of `cel.expr.CheckedExpr`. Macros come expanded into loops,
and are folded back here.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from typing import Any, TypeAlias


class Fault(Exception):
    """Something is wrong at `offset`, in characters, of an expression's text."""

    def __init__(self, kind: str, offset: int | None, message: str, help: str) -> None:
        super().__init__(message)
        self.kind, self.offset, self.message, self.help = kind, offset, message, help


def refusal(offset: int, construct: str, help: str = "") -> Fault:
    message = f"{construct} cannot be compiled to Python"
    return Fault("unsupported", offset, message, help or "use a named behavior")


@dataclass(frozen=True, slots=True)
class Constant:
    offset: int
    value: bool | int | float | str | None


@dataclass(frozen=True, slots=True)
class Name:
    offset: int
    name: str


@dataclass(frozen=True, slots=True)
class Select:
    offset: int
    operand: Node
    field: str
    is_test: bool
    """Whether it is the argument of `has`."""


@dataclass(frozen=True, slots=True)
class Call:
    """An operator or a function. A method's receiver is its first argument."""

    offset: int
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class ListOf:
    offset: int
    items: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class MapOf:
    offset: int
    entries: tuple[tuple[Node, Node], ...]


@dataclass(frozen=True, slots=True)
class Macro:
    """`all`, `exists`, `exists_one`, or `map`, which stands for `filter` too."""

    offset: int
    name: str
    source: Node
    variable: str
    test: Node | None
    result: Node | None = None


Node: TypeAlias = Constant | Name | Select | Call | ListOf | MapOf | Macro


class _Message(dict[int, list[Any]]):
    """The values of each field of a protobuf message: numbers, or bytes."""

    def __init__(self, data: bytes) -> None:
        at = 0
        while at < len(data):
            tag, at = _varint(data, at)
            value: int | bytes
            if tag & 7 == 0:
                value, at = _varint(data, at)
            else:
                size, at = _varint(data, at) if tag & 7 == 2 else (8, at)
                value, at = data[at : at + size], at + size
            self.setdefault(tag >> 3, []).append(value)

    def number(self, field: int) -> int:
        return int(self.get(field, [0])[0])

    def text(self, field: int) -> str:
        return str(self.get(field, [b""])[0], "utf-8")

    def part(self, field: int) -> _Message:
        return _Message(self.get(field, [b""])[0])

    def parts(self, field: int) -> list[_Message]:
        return list(map(_Message, self.get(field, [])))


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        value |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 0x80:
            return value, at


def decode(serialized: bytes) -> Node:
    checked = _Message(serialized).part(2)  # out of its `Any`
    offsets = {p.number(1): p.number(2) for p in checked.part(5).parts(4)}
    return _node(checked.part(4), offsets)


def _node(expr: _Message, offsets: dict[int, int]) -> Node:
    offset = offsets.get(expr.number(2), 0)
    kind = max(expr)
    body = expr.part(kind)

    def children(field: int, of: _Message = body) -> tuple[Node, ...]:
        return tuple([_node(child, offsets) for child in of.parts(field)])

    match kind:
        case 3:
            return Constant(offset, _constant(body, offset))
        case 4:
            return Name(offset, body.text(1))
        case 5:
            return Select(offset, children(1)[0], body.text(2), bool(body.number(3)))
        case 6:
            return Call(offset, body.text(2), children(1) + children(3))
        case 7:
            return ListOf(offset, children(1))
        case 8 if body.text(1):
            raise refusal(offset, f"the message {body.text(1)}", "write a map")
        case 8:
            pairs = [(children(3, e)[0], children(4, e)[0]) for e in body.parts(2)]
            return MapOf(offset, tuple(pairs))
    return _macro(offset, children(2)[0], body.text(1), children(6)[0])


def _constant(body: _Message, offset: int) -> bool | int | float | str | None:
    match max(body):
        case 1:
            return None
        case 2:
            return bool(body.number(2))
        case 3:
            return (body.number(3) + 2**63) % 2**64 - 2**63
        case 4:
            raise refusal(offset, "a uint", "write an int")
        case 5:
            return float(struct.unpack("<d", body[5][0])[0])
        case 6:
            return body.text(6)
    raise refusal(offset, "a bytes value", "write a string")


def _macro(offset: int, source: Node, variable: str, step: Node) -> Macro:
    match step:
        case Call(_, "_&&_", (_, test)):
            return Macro(offset, "all", source, variable, test)
        case Call(_, "_||_", (_, test)):
            return Macro(offset, "exists", source, variable, test)
        case Call(_, "_+_", (_, ListOf(_, (result,)))):
            return Macro(offset, "map", source, variable, None, result)
        case Call(_, "_?_:_", (test, Call(_, "_+_", (_, ListOf(_, (result,)))), _)):
            return Macro(offset, "map", source, variable, test, result)
        case Call(_, "_?_:_", (test, Call(_, "_+_", (_, Constant())), _)):
            return Macro(offset, "exists_one", source, variable, test)
    raise refusal(offset, "this macro")
