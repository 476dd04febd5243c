"""Values that JSON holds as they are, and the error for those that do not fit."""

from __future__ import annotations

from collections.abc import Mapping
from math import isfinite
from typing import Any

from ..errors import CrucibleError

_ATOMS = frozenset({str, int, bool, type(None)})


class Misfit(CrucibleError, ValueError):
    """A value is not of the type that its place calls for.

    The path to it is put together as the error travels outward, so that values that
    fit pay nothing for it.
    """

    path = ""

    def within(self, place: str) -> None:
        self.path = place + self.path

    def __str__(self) -> str:
        return f"{self.path} {self.args[0]}"


def wrong_type(value: object, hint: object) -> Misfit:
    wanted = hint.__name__ if isinstance(hint, type) else hint
    return Misfit(f"should be {wanted}, but is {type(value).__name__}")


def copy_json(value: Any) -> Any:
    """A deep copy of a value that needs no annotation. A tuple becomes a list."""
    kind = type(value)
    if kind in _ATOMS:
        return value
    if kind is float:
        if not isfinite(value):
            raise Misfit(f"is {value}, which JSON cannot hold")
        return value
    if kind is dict:
        return _copy_object(value)
    if kind is tuple or isinstance(value, list):
        return _copy_array(value)
    if isinstance(value, Mapping):
        return _copy_object(value)
    raise Misfit(
        f"is a {kind.__name__}, which is not a JSON value. Declare its type in a "
        "dataclass and pass that as context_type=, or pass codec="
    )


def _copy_array(items: Any) -> list[Any]:
    copy: list[Any] = []
    try:
        for item in items:
            copy.append(item if type(item) in _ATOMS else copy_json(item))
    except Misfit as misfit:
        misfit.within(f"[{len(copy)}]")
        raise
    return copy


def _copy_object(members: Mapping[Any, Any]) -> dict[str, Any]:
    copy = dict(members)
    for key, item in members.items():
        if type(key) is not str:
            raise Misfit(f"has the key {key!r}, which would come back as text")
        if type(item) not in _ATOMS:
            try:
                copy[key] = copy_json(item)
            except Misfit as misfit:
                misfit.within(f".{key}")
                raise
    return copy
