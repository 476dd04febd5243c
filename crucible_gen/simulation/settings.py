"""The oracle that answers as it has been told to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from copy import copy
from datetime import timedelta
from typing import Any

from crucible_runtime import Event
from crucible_runtime.binding import Behavior

from ..explore.paths import AUTO, Answers
from ..explore.questions import Answer, Question
from .script import SetGuard
from .words import unknown

DELAY = timedelta(seconds=1)
"""What a computed delay is, unless it is set."""


def labels_of(guard: SetGuard, questions: list[Question]) -> list[str]:
    """A behavior's name stands for all of its calls, whatever their params."""
    given = guard.label
    found = [q.label for q in questions if given in (q.label, q.name) and given]
    bare = "".join(given.split())
    found = found or [q.label for q in questions if "".join(q.label.split()) == bare]
    if not found:
        asked = sorted(questions, key=lambda q: q.kind not in ("guard", "condition"))
        known = [text for q in asked for text in (q.label, q.name) if text]
        unknown("guard", given, dict.fromkeys(known), guard.site)
    return list(dict.fromkeys(found))


class Settings:
    def __init__(self, delays: Mapping[str, timedelta]) -> None:
        self.taken: list[int] = []
        self.active: set[str] = set()
        self.given: list[tuple[str, Answer]] = []
        self.answers: dict[str, Answers] = {}
        self._counts: Counter[str] = Counter()
        self._delays = delays

    def begin_step(self) -> None:
        self.taken.clear()
        self.given.clear()
        self._counts.clear()

    def answer(self, question: Question, context: Any, event: Event) -> Answer:
        label = question.label
        answer = self.answers.get(label, AUTO).at(self._counts[label])
        self._counts[label] += 1
        if answer is not None or question.kind == "guard":
            self.given.append((label, answer))
        return answer

    def forget(self, question: Question, context: Any) -> Any:
        return copy(context)

    def value(self, question: Question) -> Any:
        return None

    def stand_in(self, kind: str, name: str) -> Behavior:
        if kind == "assign":
            return lambda context, event, /, **_: context
        result = self._delays.get(name, DELAY) if kind == "delay" else None
        return lambda context, event, /, **_: result
