"""What behaviors and handlers can ask of the runner that calls them."""

from __future__ import annotations

import random as _random
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from ..saving.json_values import copy_json
from ..saving.tape import tape
from .journal import time_of
from .values import through_text

T = TypeVar("T")


def now() -> datetime:
    """In a guard, action or assign: the time of the step. A timer's is its deadline.

    Outside a durable step it is the present, so the behavior still runs in a plain test.
    """
    if (current := tape.get(None)) is None:
        import time

        return time_of(time.time_ns())
    return time_of(current.at)


def recorded(function: Callable[[], T], /) -> T:
    """In a guard, action or assign: call it now, and never again in a replay.

    It must give JSON values. Outside a durable step it is simply called.
    """
    if (current := tape.get(None)) is None or current.is_busy:
        return function()
    current.is_busy = True
    try:
        if current.replayed is None:
            value = through_text(copy_json(function()))
        elif (value := next(current.replayed, current)) is current:
            raise LookupError("it asks for more recorded values than the step has")
    except Exception as error:
        current.spoilt = error
        raise
    finally:
        current.is_busy = False
    current.values.append(value)
    copy: T = copy_json(value)
    return copy


def random() -> float:
    """A recorded number from 0 up to 1."""
    return recorded(_random.random)


@dataclass(frozen=True, slots=True)
class Delivery:
    """One try at an effect or a service."""

    id: str
    """The same on every try: the idempotency key. It is 32 hexadecimal digits."""
    instance: str
    step: int
    """The step that it came from."""
    attempt: int
    """Counted from 1."""
    transaction: Any = None
    """With `exactly_once`, for an effect: the store's connection, in its transaction."""


current_delivery: ContextVar[Delivery] = ContextVar("crucible.delivery")


def delivery() -> Delivery:
    """Inside `on_effect` or a service that a runner called: what it is working on."""
    try:
        return current_delivery.get()
    except LookupError:
        raise RuntimeError(
            "delivery() is for use inside an effect handler or a service of a Runner"
        ) from None
