"""What a durable step reads that is not a function of its input."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from typing import Any


class Tape:
    """The step's time, the values of `recorded`, and the wording of errors."""

    __slots__ = ("at", "errors", "is_busy", "record", "replayed", "spoilt", "values")

    def __init__(self, at: int, record: Mapping[str, Any] | None = None) -> None:
        """`record` is that of a step which is being replayed."""
        self.at, self.record = at, record
        self.replayed: Iterator[Any] | None = (
            None if record is None else iter(record.get("recorded", ()))
        )
        self.values: list[Any] = []
        self.errors: dict[str, list[dict[str, str]]] = {}
        """By the name of the machine that was told."""
        self.is_busy = False
        self.spoilt: Exception | None = None
        """Kept here, since a behavior may catch it and go on in a way that no replay can."""


tape: ContextVar[Tape] = ContextVar("crucible.tape")


def as_first_told(machine: str, texts: dict[str, str]) -> dict[str, str]:
    """The texts of an error that a machine is about to get; in a replay, those it got.

    It may keep them in its context, and a later release or Python may word them anew.
    """
    if (current := tape.get(None)) is None or current.is_busy:
        return texts
    told = current.errors.setdefault(machine, [])
    first = (current.record or {}).get("errors", {}).get(machine, ())
    if len(told) < len(first):
        texts = {key: first[len(told)].get(key, text) for key, text in texts.items()}
    told.append(dict(texts))
    return texts
