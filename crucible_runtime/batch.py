"""Firing many events at one instance, and one event at many."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .errors import StepError
from .event import Event, Name
from .instance import Instance
from .step import Step
from .trace import Trace, merge

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)


@dataclass(frozen=True)
class Batch(Generic[S]):
    """The steps of `fire_seq`. It is falsy when any of them is."""

    steps: tuple[Step[S], ...]

    def __bool__(self) -> bool:
        return all(self.steps)

    @property
    def ok(self) -> bool:
        return all(self.steps)

    @property
    def effects(self) -> tuple[Any, ...]:
        return tuple(effect for step in self.steps for effect in step.effects)

    @property
    def errors(self) -> tuple[StepError, ...]:
        return tuple(step.error for step in self.steps if step.error is not None)

    @property
    def trace(self) -> Trace | None:
        """The traces of all steps as one; None if there were no events."""
        return merge([step.trace for step in self.steps]) if self.steps else None


def _fire(
    instance: Instance[S, Any, Any],
    event: Event,
    steps: list[Step[S]],
    keep_going: bool,
) -> None:
    try:
        steps.append(instance.fire(*event))
    except StepError as error:
        if not keep_going:
            error.completed = tuple(steps)  # their effects still have to be applied
            raise
        steps.append(error.step)


def events_of(given: Iterable[object]) -> Iterable[Event]:
    """A collection is checked before any is fired; an iterator is read as it is needed."""
    if isinstance(given, (str, Event)):
        raise TypeError(f"fire_seq takes several events; did you mean [{given!r}]?")
    events = map(_event, given)
    return list(events) if isinstance(given, Collection) else events


def _event(item: object) -> Event:
    match item:
        case str() | int():
            return Event(item)
        case tuple((str() | int() as name, data)):
            return Event(name, data)
    # Its type alone: the value may be sensitive.
    raise TypeError(
        "an event is a name, an Event or a (name, data) tuple; "
        f"this {type(item).__name__} is none of them"
    )


def fire_seq(
    instance: Instance[S, E, Any], events: Iterable[object], collect_all: bool
) -> Batch[S]:
    steps: list[Step[S]] = []
    for event in events_of(events):
        _fire(instance, event, steps, collect_all)
        if not collect_all and not steps[-1]:
            break
    return Batch(tuple(steps))


def fire_each(
    instances: Iterable[Instance[S, E, Any]],
    event: E,
    data: Any = None,
    *,
    collect_all: bool = False,
) -> tuple[Step[S], ...]:
    """Fire one event at each instance, and return their steps in the same order.

    A refusal does not stop the others. With `collect_all` neither does an error, which
    is kept as a falsy step instead of being raised.
    """
    steps: list[Step[S]] = []
    for instance in instances:
        _fire(instance, Event(event, data), steps, collect_all)
    return tuple(steps)
