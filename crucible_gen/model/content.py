"""What a block can hold. All but the first three kinds need the semantics `scxml`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

from crucible_runtime import Name

from .guards import Guard
from .references import Code, Located, Ref

Value: TypeAlias = Any
"""A `Code` to evaluate, or else JSON values. None is no value."""

Text: TypeAlias = str | Code
"""An attribute that has a twin ending in `expr`. Empty if neither was written."""


@dataclass(frozen=True, slots=True)
class Action:
    ref: Ref


@dataclass(frozen=True, slots=True)
class Assign:
    ref: Ref


@dataclass(frozen=True, slots=True)
class Raise:
    event: Name
    data: Any = None
    """JSON values."""


@dataclass(frozen=True, slots=True)
class Store(Located):
    """`<assign>`."""

    location: Code
    value: Value = None


@dataclass(frozen=True, slots=True)
class Script:
    code: Code


@dataclass(frozen=True, slots=True)
class Log(Located):
    label: str = ""
    value: Code | None = None


@dataclass(frozen=True, slots=True)
class Case(Located):
    condition: Guard | None
    """None for `<else>`."""
    block: Block = ()


@dataclass(frozen=True, slots=True)
class If(Located):
    cases: tuple[Case, ...]


@dataclass(frozen=True, slots=True)
class Foreach(Located):
    array: Code
    item: str
    index: str = ""
    block: Block = ()


@dataclass(frozen=True, slots=True)
class Param(Located):
    """A `<param>`, or one name of a `namelist`."""

    name: str
    value: Code
    is_location: bool = False


@dataclass(frozen=True, slots=True)
class Payload:
    """The data of an event: a mapping of `params`, or else `content`."""

    params: tuple[Param, ...] = ()
    content: Value = None


@dataclass(frozen=True, slots=True)
class Send(Located):
    event: Text
    target: Text = ""
    type: Text = ""
    id: str = ""
    id_location: Code | None = None
    delay: int | Code = 0
    """Nanoseconds, or code that gives text such as "1.5s"."""
    payload: Payload = Payload()


@dataclass(frozen=True, slots=True)
class Cancel(Located):
    id: Text


@dataclass(frozen=True, slots=True)
class Foreign:
    """An element of another namespace: an action that may be left unbound.

    `ref` has its local name, and its attributes as params. `text` is how it was written.
    """

    ref: Ref
    text: str = ""


@dataclass(frozen=True, slots=True)
class Group:
    """One of a state's several `<onentry>` or `<onexit>`.

    A failure skips the rest of the innermost group; outside any, the rest of the block.
    """

    block: Block


Item: TypeAlias = (
    Action
    | Assign
    | Raise
    | Store
    | Script
    | Log
    | If
    | Foreach
    | Send
    | Cancel
    | Foreign
    | Group
)

Block: TypeAlias = tuple[Item, ...]
"""Run in order, each on the context that the assigns before it left."""


@dataclass(frozen=True, slots=True)
class Datum(Located):
    """`<data>`: a key of the context, and its first value."""

    name: str
    value: Value = None


@dataclass(frozen=True, slots=True)
class Session(Located):
    """`<invoke>`: it starts when a step ends with its state newly active.

    With the standard's own `type`, or none, `src` is a key of `Chart.charts`, or code that
    gives one. With any other it is a service that may be left unbound, and `src` is text.
    """

    src: Text = ""
    type: Text = ""
    id: str = ""
    id_location: Code | None = None
    payload: Payload = Payload()
    autoforward: bool = False
    finalize: Block | None = None
    """An empty one stores what the child sends back in the locations of the params."""


def walk_block(block: Block) -> Iterator[Item]:
    """Every item, each before those inside it."""
    for item in block:
        yield item
        if isinstance(item, If):
            for case in item.cases:
                yield from walk_block(case.block)
        elif isinstance(item, (Foreach, Group)):
            yield from walk_block(item.block)
