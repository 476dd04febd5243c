"""The standard's bookkeeping in the context. Nothing here changes a context in place."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

Data: TypeAlias = dict[str, Any]

SESSION = "_sessionid"
SERIAL = "_serial"
"""How many ids have been made up for sends and invocations."""
UNBOUND = "_unbound"
"""Under late binding, the variables whose state has not been entered yet."""
INVOKED = "_invoked"
"""What each active state has invoked, by the state's name."""


def session_of(context: object, machine: str) -> str:
    given = context.get(SESSION) if isinstance(context, Mapping) else None
    return machine if given is None else str(given)


def with_entry(context: Data, key: str, value: object) -> Data:
    """A copy with a key set; or if the value is empty, without it."""
    changed = {**context, key: value}
    if not value:
        del changed[key]
    return changed


def next_id(context: Data, stem: str) -> tuple[Data, str]:
    serial = context.get(SERIAL, 0) + 1
    return {**context, SERIAL: serial}, f"{stem}.{serial}"


def reserve(context: Data, names: tuple[str, ...]) -> Data:
    """Create the variables that are bound late. One that was given keeps its value."""
    absent = [name for name in names if name not in context]
    waiting = [*context.get(UNBOUND, ()), *absent]
    return with_entry({**context, **dict.fromkeys(absent)}, UNBOUND, waiting)


def claim(context: Data, name: str) -> Data | None:
    """A copy in which a late variable counts as bound. None if it does already."""
    waiting = context.get(UNBOUND, ())
    if name not in waiting:
        return None
    return with_entry(context, UNBOUND, [other for other in waiting if other != name])


def updated(context: Data, result: object) -> Data:
    """The context after a behavior that stands in for a script."""
    if result is None:
        return context
    if not isinstance(result, dict):
        found = type(result).__name__
        raise TypeError(f"a script's behavior returns the next context, not a {found}")
    kept = {
        key: context[key]
        for key in (SESSION, SERIAL, UNBOUND, INVOKED)
        if key in context
    }
    return {**kept, **result} if kept.keys() - result.keys() else result
