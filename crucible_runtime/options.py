"""Refusing a keyword that a `**options` would swallow."""

from __future__ import annotations

from collections.abc import Collection, Iterable


def refuse_unknown(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        listed = ", ".join(known)
        raise TypeError(f"{owner} has no option {min(unknown)!r}; it has {listed}")
