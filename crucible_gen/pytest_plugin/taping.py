"""Noting what behaviors return during a step, so that it can be run again without them."""

from __future__ import annotations

from contextvars import ContextVar
from typing import Any, NamedTuple

from crucible_runtime.binding import Behavior, Bound, assign, is_assign

Key = tuple[str, str]


class Call(NamedTuple):
    key: Key
    result: Any
    raised: bool


tape: ContextVar[list[Call] | None] = ContextVar("crucible.coverage", default=None)


class Diverged(BaseException):
    """It is no `Exception`, which SCXML would turn into an event."""


def tap(behaviors: Bound) -> None:
    """In place, because a chart and its children share one table."""
    for key, function in behaviors.items():
        if key[0] != "service" and not is_tapped(function):
            behaviors[key] = _like(function, _recorder(key, function))


def is_tapped(function: Behavior) -> bool:
    return getattr(function, "crucible_tapped", False) is True


def players(behaviors: Bound) -> Bound:
    """What was not tapped is the chart's own code, or a service, which no step calls."""
    return {
        key: _like(function, _player(key)) if is_tapped(function) else function
        for key, function in behaviors.items()
    }


def _like(original: Behavior, function: Behavior) -> Behavior:
    function.__dict__["crucible_tapped"] = True
    return assign(function) if is_assign(original) else function


def _recorder(key: Key, function: Behavior) -> Behavior:
    def tapped(*arguments: Any, **params: Any) -> Any:
        __tracebackhide__ = True
        if (calls := tape.get()) is None:
            return function(*arguments, **params)
        token = tape.set(None)  # what it calls in turn is not the step's doing
        try:
            result = function(*arguments, **params)
        except Exception as error:
            calls.append(Call(key, error, True))
            raise
        finally:
            tape.reset(token)
        calls.append(Call(key, result, False))
        return result

    return tapped


def _player(key: Key) -> Behavior:
    def play(*arguments: Any, **params: Any) -> Any:
        calls = tape.get()  # the next is the last
        if not calls or (call := calls.pop()).key != key:
            raise Diverged
        if call.raised:
            raise call.result
        return call.result

    return play
