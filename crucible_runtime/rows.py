"""The dispatch tables: for each state that can be the active one, what each event runs.

A row has its ancestors' transitions folded in, except those of a *shared* ancestor: one
with so many leaves and transitions that folding would make the module large. That
ancestor has a row of its own, which the rows beneath it fall back on.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from enum import Enum
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

from .event import Event, Name
from .step import Log, Step
from .topology import Node

if TYPE_CHECKING:
    from .instance import Instance

REMEMBERED = 256
"""A row keeps what it finds by falling back, while it has fewer entries than this."""


class Special(Enum):
    """The keys of a row that are not events."""

    OTHER = "any event that the row does not list"
    ALWAYS = "the eventless transitions"

    __hash__ = object.__hash__  # Enum's own is written in Python


OTHER, ALWAYS = Special.OTHER, Special.ALWAYS
Trigger: TypeAlias = Name | Special | tuple[str]
"""`("a",)` is the wildcard `a.*`: any event that it matches and no longer key does."""

Queue = list[Name | Event]
"""The raised events that are waiting. One without data is just its name."""


def covering(trigger: Trigger) -> list[Trigger]:
    """The keys that stand for a trigger, from itself to the widest."""
    if isinstance(trigger, Special):
        return [trigger]
    keys: list[Trigger] = [] if isinstance(trigger, tuple) else [trigger]
    prefix = trigger[0] if isinstance(trigger, tuple) and trigger else trigger
    while isinstance(prefix, str) and prefix:
        keys.append((prefix,))
        prefix = prefix.rpartition(".")[0]
    return [*keys, OTHER]


Handler: TypeAlias = "Callable[[Instance[Any, Any, Any], Event], Step[Any]]"
"""Runs a whole step, and commits it to the instance as its last act."""

Offered: TypeAlias = tuple[int, Any, int, int]
Offer: TypeAlias = Callable[[Event, Any, Any, int, int, list[Any], Log, Queue], Offered]
"""Offers an event to one lane, as part of a step.

It takes the event, the context that guards see, then the step's context, configuration,
history, effects, log and queue. It returns a status and the next context, configuration
and history. The status is 0 if no transition was taken. Otherwise it is 1, plus 2 if
the lane may have become complete, plus 4 for each parallel state around the lane that
was exited.
"""


def ignore(
    event: Event,
    seen: Any,
    context: Any,
    config: int,
    history: int,
    effects: list[Any],
    log: Log,
    queue: Queue,
) -> Offered:
    return 0, context, config, history


class Route:
    """What one event does in one row: `run` a handler, or else go to `row` by `step`."""

    __slots__ = ("event", "row", "run", "step")

    run: Handler | None
    event: Event  # for the handler, when `fire` is given no data
    step: Step[Any]
    row: Row


class Steps(dict[Step[Any], Step[Any]]):
    """The steps of a shared state's handlers, as they are when taken from one leaf."""

    __slots__ = ("config",)

    def __init__(self, config: int) -> None:
        self.config = config

    def __missing__(self, shared: Step[Any]) -> Step[Any]:
        chart, event, _, after, moves = shared._detail
        step: Step[Any] = Step()
        step.effects = shared.effects
        step._detail = (chart, event, self.config, after or self.config, moves)
        if len(self) < REMEMBERED:
            self[shared] = step
        return step


class Numbers(dict[int, int]):
    """One object for each configuration or history, which all instances in it share.

    Python allocates an integer over 256, so each instance would otherwise hold its own.
    """

    __slots__ = ()

    def __missing__(self, number: int) -> int:
        if len(self) >= 16 * REMEMBERED:
            self.clear()
        self[number] = number
        return number


def numbers_up_to(largest: int) -> Numbers | tuple[int, ...]:
    """`Numbers`, or where they are few, a table of them all, which is quicker to read."""
    return _counting(largest.bit_length()) if largest < 16 * REMEMBERED else Numbers()


@cache
def _counting(width: int) -> tuple[int, ...]:
    return tuple(range(1 << width))


_NO_WILDCARDS: Mapping[Trigger, Handler] = {}


class Row:
    """The routes of events from outside, for a state of the top lane."""

    __slots__ = ("config", "constant", "node", "parent", "routes", "steps", "wildcards")

    steps: Steps  # once the row has fallen back on another

    def __init__(self, node: Node) -> None:
        self.node = node
        self.config = 0 if node.children else node.first  # 0: the instance has it
        self.routes: dict[Any, Route] = {}
        self.wildcards: Mapping[Trigger, Handler] = _NO_WILDCARDS
        self.parent: Row | None = None
        self.constant: frozenset[Trigger] = frozenset()


class Offers(dict[Trigger, Offer]):
    """The row of a state for raised events, eventless transitions and regions."""

    __slots__ = ("always", "parent")

    always: Offer  # self[ALWAYS], which every unsettled step asks for

    def __init__(self) -> None:
        self.parent: Offers | None = None

    def __missing__(self, trigger: Trigger) -> Offer:
        for key in covering(trigger):
            if key in self:
                offer = self[key]
                break
        else:
            offer = ignore if self.parent is None else self.parent[trigger]
        is_wildcard = trigger is OTHER or isinstance(trigger, tuple)
        if not is_wildcard and len(self) < REMEMBERED:
            self[trigger] = offer
        return offer
