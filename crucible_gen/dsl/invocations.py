"""What runs while a state is active: services, child machines and joins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from crucible_runtime import Name
from crucible_runtime.frozen import FrozenDict

from ..formats.ir.timeouts import Timeout
from ..model import Invocation, Join, Named, Ref
from .actions import ref_of
from .conditions import Condition
from .sites import here
from .transitions import Handler, Length, timeouts_of
from .values import Json, NameLike, extra_of, name_of, object_of, plain, shown, text_of


@dataclass(frozen=True, slots=True)
class _Invocation(Invocation):
    """Carries a timeout up to the state, whose timer it becomes."""

    timeouts: Sequence[Timeout] = ()


@dataclass(frozen=True, slots=True)
class _Join(Join):
    timeouts: Sequence[Timeout] = ()


def timeouts_in(part: object) -> Sequence[Timeout]:
    return part.timeouts if isinstance(part, (_Invocation, _Join)) else ()


def invoke(
    src: str | Ref,
    *,
    on_done: NameLike | None = None,
    on_error: NameLike | None = None,
    input: Json | None = None,
    id: str = "",
    system_id: str = "",
    timeout: Length = None,
    on_timeout: Handler = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> Invocation:
    """A service that runs while the state is active.

    `on_done` and `on_error` are events. `on_timeout` is a target, as it is on a state.
    """
    site = here()
    events = {"onDone": _event(on_done), "onError": _event(on_error)}
    blank = {key: "" for key, event in events.items() if event == ""}
    return _Invocation(
        ref_of(src, site.at(0, "src")),
        id=text_of(id, "id"),
        input=object_of(input, "input"),
        on_done=events["onDone"],
        on_error=events["onError"],
        system_id=text_of(system_id, "system_id"),
        timeouts=timeouts_of(site, timeout, on_timeout),
        site=site,
        extra=FrozenDict({**blank, **extra_of(extra, meta=meta)}),
    )


def invoke_actor(
    src: str | Ref,
    *,
    on_done: NameLike | None = None,
    on_error: NameLike | None = None,
    input: Json | None = None,
    id: str = "",
    system_id: str = "",
    timeout: Length = None,
    on_timeout: Handler = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> Invocation:
    """A child machine that runs while the state is active. The host binds `src`."""
    made = invoke(
        src,
        on_done=on_done,
        on_error=on_error,
        input=input,
        id=id,
        system_id=system_id,
        timeout=timeout,
        on_timeout=on_timeout,
        meta=meta,
        extra=extra,
    )
    return replace(made, machine=True)


def spawn_all(
    *children: Invocation,
    join: Literal["all", "any"] | int | Ref | Condition = "all",
    on_done: NameLike | None = None,
    on_error: NameLike | None = None,
    cancel: bool = True,
    id: str = "",
    timeout: Length = None,
    on_timeout: Handler = None,
    meta: Json | None = None,
    extra: Json | None = None,
) -> Join:
    """Child machines that start together, each an `invoke_actor(src, id=...)`.

    `on_done` is fired once `join` of them are done, or once that guard holds; `on_error`
    at the first failure. With `cancel`, the rest are then stopped.
    """
    site = here()
    for child in children:
        if not isinstance(child, Invocation):
            raise TypeError(
                f"spawn_all holds invoke_actor(src, id=...), not {shown(child)}"
            )
        if timeouts_in(child):
            raise TypeError("give the timeout to spawn_all, not to one of its children")
    return _Join(
        tuple(plain(Invocation, child) for child in children),
        _need(join),
        on_done=_event(on_done),
        on_error=_event(on_error),
        cancel=bool(cancel),
        id=text_of(id, "id"),
        timeouts=timeouts_of(site, timeout, on_timeout),
        site=site,
        extra=extra_of(extra, meta=meta),
    )


def _event(event: NameLike | None) -> Name:
    return "" if event is None else name_of(event, "an event")


def _need(join: object) -> Any:
    """Which words and numbers will do is for the checks to say."""
    if isinstance(join, Condition) and isinstance(join.guard, Named):
        return join.guard.ref
    if isinstance(join, Ref):
        return plain(Ref, join)
    if type(join) in (str, int):
        return join
    raise TypeError(
        f'join is "all", "any", a whole number or guard(name), not {shown(join)}'
    )
