"""What a simulation did."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, Literal, TypeAlias

from crucible_runtime import Name

from ..explore.derive import TransitionId
from ..explore.questions import Answer
from ..names import Names

Cause: TypeAlias = Literal["start", "event", "timer", "result", "message"]
"""`event` is one of those given; `result` is the end of a service or a child machine."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Frame:
    """One step of one machine."""

    event: Name | None
    """None for the start."""
    ok: bool
    configuration: tuple[Name, ...]
    transitions: tuple[tuple[Name, Name | None, Name | None], ...] = ()
    """As `Trace.transitions`: source, target and LCCA."""
    time: timedelta = timedelta(0)
    """Since the start."""
    cause: Cause = "event"
    data: Any = None
    outcome: str = "success"
    error: str = ""
    """Why it is not ok."""
    raised: bool = False
    """The step raised an error, where another that is not ok was only refused."""
    taken: tuple[TransitionId, ...] = ()
    exited: tuple[Name, ...] = ()
    entered: tuple[Name, ...] = ()
    passed: tuple[Name, ...] = ()
    """Those that were entered, and are not active at its end."""
    guards: tuple[tuple[str, Answer], ...] = ()
    """Each answer that was given. It is None for an opaque guard that was not set."""
    actions: tuple[str, ...] = ()
    assigns: tuple[str, ...] = ()
    effects: tuple[Any, ...] = ()
    faults: tuple[str, ...] = ()
    """SCXML's error events, each with its cause."""
    context: Any = None
    """With what the chart marks as sensitive hidden."""
    done: bool = False
    actor: tuple[str, ...] = ()
    """The ids down to the child machine that took the step."""


@dataclass(frozen=True, slots=True)
class Notice:
    """What a host would give to its `on_error`."""

    text: str
    time: timedelta


@dataclass
class Run:
    """What `simulate` gives."""

    _names: Names = field(default_factory=Names, repr=False)
    log: list[Frame | Notice] = field(default_factory=list)
    """In order, with the steps of child machines."""
    time: timedelta = timedelta(0)
    halted: str = ""
    """Why it could not go on to the end."""

    @property
    def frames(self) -> list[Frame]:
        """The steps of the chart itself. The start comes first."""
        return [each for each in self.log if isinstance(each, Frame) and not each.actor]

    @property
    def configuration(self) -> tuple[Name, ...]:
        return self.frames[-1].configuration

    @property
    def raised(self) -> bool:
        """Whether a step raised, or the run was halted. A refused event is neither."""
        return bool(self.halted) or any(frame.raised for frame in self.frames)
