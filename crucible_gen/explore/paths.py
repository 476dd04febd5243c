"""A way through a chart: its events, and the answers that it needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from crucible_runtime import Name

from .alphabet import Input
from .questions import Answer, Kind, Question


class Answers(NamedTuple):
    """What one question gives each time that it is asked in a step."""

    first: tuple[Answer, ...]
    then: tuple[Answer, ...]
    """These go round for ever, after the first."""

    @classmethod
    def of(cls, first: Sequence[Answer], then: Sequence[Answer] = ()) -> Answers:
        """In the shortest form. Without `then`, the last one stays."""
        head, cycle = list(first), list(then or first[-1:])
        cycle = cycle[:1] if len(set(cycle)) == 1 else cycle
        while head and head[-1] == cycle[-1]:
            cycle = [head.pop(), *cycle[:-1]]
        return cls(tuple(head), tuple(cycle))

    def at(self, index: int) -> Answer:
        if index < len(self.first):
            return self.first[index]
        return self.then[(index - len(self.first)) % len(self.then)]


AUTO = Answers((), (None,))


class Need(NamedTuple):
    label: str
    """What `simulate` knows it by."""
    answers: Answers
    kind: Kind
    """`guard` for an opaque one, which is then the behavior `name` with `params`."""
    name: str
    params: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Hop:
    event: Name | None
    """None for the start."""
    needs: tuple[Need, ...]
    """Each question that the step asks. `AUTO` is for one that is really computed."""
    configuration: tuple[Name, ...] | None
    """The leaves after it. None if it never settles."""
    sender: tuple[Name, int] | None = None


@dataclass(frozen=True, slots=True)
class Path:
    hops: tuple[Hop, ...]
    """The start comes first."""

    @property
    def events(self) -> tuple[Name, ...]:
        return tuple([hop.event for hop in self.hops if hop.event is not None])

    @property
    def configuration(self) -> tuple[Name, ...] | None:
        return self.hops[-1].configuration


def hop_of(
    input: Input | None,
    asked: Sequence[tuple[Question, Answer]],
    configuration: tuple[Name, ...] | None,
    since: int = -1,
) -> Hop:
    """The answers from `since` on come round again."""
    found: dict[str, tuple[Question, list[Answer], list[Answer]]] = {}
    for index, (question, answer) in enumerate(asked):
        if question.kind == "value" and not question.troubles:
            continue  # it makes no difference what comes of it
        _, first, then = found.setdefault(question.label, (question, [], []))
        (then if 0 <= since <= index else first).append(answer)
    needs = [
        Need(label, Answers.of(first, then), q.kind, q.name, q.params)
        for label, (q, first, then) in found.items()
    ]
    event, sender = input or (None, None)
    return Hop(event, tuple(needs), configuration, sender)
