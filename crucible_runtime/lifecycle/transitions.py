"""The table of phases, and the record of a move from one to another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, StrEnum
from typing import Any, NoReturn

from ..durable.errors import shown
from .errors import InvalidArgumentError, InvalidTransitionsTableError, text

DELETED = "<deleted>"
"""Where the event of a deletion leads."""


def phase_name(phase: object) -> str:
    """A member of an enum stands for its value."""
    return text(phase.value if isinstance(phase, Enum) else phase, "a phase")


class Transitions(dict[str, list[str]]):
    """Each phase, and the phases that may follow it. A terminal one has none."""

    @classmethod
    def of(cls, source: object, /) -> Transitions:
        """A valid table from a mapping, a generated module, a machine or a chart."""
        if not isinstance(source, Mapping):
            from .charts import table_of

            source = table_of(source)
        table = cls()
        for phase, targets in source.items():
            try:
                if isinstance(targets, str) or not isinstance(targets, Iterable):
                    raise TypeError("it needs a list of the phases that may follow")
                names = [phase_name(target) for target in targets]
                is_set = isinstance(targets, (set, frozenset))
                table[phase_name(phase)] = sorted(names) if is_set else names
            except TypeError as error:
                raise InvalidTransitionsTableError(
                    f"phase {phase!r:.80}: {error}"
                ) from None
        table.validate()
        return table

    def validate(self) -> None:
        """Cycles, and phases that nothing leads to, are allowed."""
        problems = [] if self else ["the table has no phases"]
        for phase, targets in self.items():
            seen = set()
            for target in targets:
                edge = f"{shown(phase)} leads to {shown(target)}"
                if target in seen:
                    problems.append(f"{edge} twice")
                elif target not in self:
                    problems.append(f"{edge}, which is not a key of the table")
                seen.add(target)
        if problems:
            raise InvalidTransitionsTableError("; ".join(problems))

    def is_terminal(self, phase: str) -> bool:
        """A phase that is not declared counts as terminal."""
        return not self.get(phase)

    def is_valid_transition(self, from_: str, to: str) -> bool:
        return to in self.get(from_, ())

    def phases(self) -> list[str]:
        return sorted(self)

    def terminal_phases(self) -> list[str]:
        return sorted(phase for phase, targets in self.items() if not targets)


class TransitionSource(StrEnum):
    """What caused a transition. Each equals its string, and that can be passed for it."""

    RULE = "rule"
    OPERATOR = "operator"
    COMPONENT = "component"
    FRAMEWORK = "framework"

    @classmethod
    def _missing_(cls, value: object) -> NoReturn:
        raise InvalidArgumentError(
            f"the source {value!r:.80} is not one of {', '.join(cls)}"
        )


@dataclass(frozen=True, slots=True)
class TransitionEvent:
    """One line of a history. `from_` is "" for a creation."""

    from_: str
    to: str
    at: datetime
    triggered: TransitionSource
    note: str = ""

    @property
    def source(self) -> TransitionSource:
        """`triggered`, by the name that `transition` takes it under."""
        return self.triggered

    def to_dict(self) -> dict[str, Any]:
        return {
            "from": self.from_,
            "to": self.to,
            "at": self.at.isoformat(),
            "triggered": self.triggered.value,
            "note": self.note,
        }


@dataclass(frozen=True, slots=True)
class WorkflowDef:
    """A registered workflow, for a dashboard. `kv_bucket` is "" on SQLite."""

    workflow: str
    transitions: Transitions
    kv_bucket: str
    operator_writable_fields: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "workflow": self.workflow,
            "transitions": {k: list(v) for k, v in self.transitions.items()},
            "kv_bucket": self.kv_bucket,
            "operator_writable_fields": list(self.operator_writable_fields),
        }
