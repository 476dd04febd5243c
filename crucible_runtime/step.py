"""What one call of `fire` did."""

from __future__ import annotations

from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, cast

from .errors import EventRefusedError, GuardFailedError, StepError
from .event import Name

if TYPE_CHECKING:
    from .blueprint import Blueprint
    from .trace import Trace

S = TypeVar("S", bound=Name)

_EVENTS_SHOWN = 12


class Outcome(StrEnum):
    """How a step ended. In a trace's JSON an outcome is its position in this list."""

    SUCCESS = "success"
    INVALID_TRANSITION = "invalidTransition"
    GUARD_FAILED = "guardFailed"
    GUARD_PANIC = "guardPanic"
    POLICY_DENIED = "policyDenied"
    EFFECT_ERROR = "effectError"
    ASSIGN_FAILED = "assignFailed"


class Move:
    """What a straight stretch of generated code does: one row of a module's table.

    Each of `taken` is a transition's source, its target and the least common compound
    ancestor (LCCA) beneath which it exits and enters; the root is None. `rejected` has
    the text of each condition that did not hold. `left`, in the first move of a step,
    is a state beneath which all that was active is exited, before `exited`.
    """

    __slots__ = (
        "actions",
        "assigns",
        "entered",
        "exited",
        "guards",
        "left",
        "microsteps",
        "rejected",
        "taken",
    )

    def __init__(
        self,
        *,
        taken: tuple[tuple[Name, Name | None, Name | None], ...] = (),
        left: tuple[int, ...] = (),
        exited: tuple[Name, ...] = (),
        entered: tuple[Name, ...] = (),
        guards: tuple[str, ...] = (),
        rejected: tuple[str, ...] = (),
        actions: tuple[str, ...] = (),
        assigns: tuple[str, ...] = (),
        microsteps: tuple[str, ...] = (),
    ) -> None:
        self.taken = taken
        self.left = left
        self.exited = exited
        self.entered = entered
        self.guards = guards
        self.rejected = rejected
        self.actions = actions
        self.assigns = assigns
        self.microsteps = microsteps


Log: TypeAlias = list[int | Move]
"""The moves of a step so far. An integer is a row of the module's table."""

Detail: TypeAlias = "tuple[Blueprint, Name, int, int, Sequence[int | Move]]"
"""The chart, the event, the configurations before and after, and the moves."""


class Step(Generic[S]):
    """The result of one event. It is falsy when nothing changed.

    Only `effects` is worked out while firing; the rest is expanded from the module's
    tables when it is read. A step may be shared by every instance: do not change it.
    """

    __slots__ = ("_detail", "effects")

    effects: tuple[Any, ...]
    """What the actions returned and the built-in effects, in order, for the host."""

    _detail: Detail

    @property
    def ok(self) -> bool:
        return True

    @property
    def outcome(self) -> Outcome:
        return Outcome.SUCCESS

    @property
    def error(self) -> StepError | None:
        """Why the step is falsy, or None."""
        return None

    @property
    def event(self) -> Name:
        return self._detail[1]

    @property
    def state(self) -> S:
        """The first active leaf after the step."""
        chart, _, _, after, _ = self._detail
        stop = chart.topology.top.stop(after)
        return self.configuration[0] if stop.children else stop.name  # type: ignore[return-value]

    @property
    def configuration(self) -> tuple[S, ...]:
        """The active leaves after the step, in document order."""
        return cast("tuple[S, ...]", self._detail[0].configuration(self._detail[3]))

    @property
    def exited(self) -> tuple[S, ...]:
        """Every state that was exited, in order, repeats included."""
        chart, _, before, _, _ = self._detail
        first = [
            node.name
            for row in self._gather("left")
            for node in chart.topology.beneath(chart.states[row], before, exiting=True)
        ]
        return cast("tuple[S, ...]", (*first, *self._gather("exited")))

    @property
    def entered(self) -> tuple[S, ...]:
        """Every state that was entered, in order, repeats included."""
        return self._gather("entered")

    @property
    def trace(self) -> Trace:
        from .trace import trace_of

        return trace_of(self)

    def _gather(self, field: str) -> tuple[Any, ...]:
        moves, items = self._detail[0].moves, []
        for move in self._detail[4]:
            items += getattr(moves[move] if isinstance(move, int) else move, field)
        return tuple(items)

    def __repr__(self) -> str:
        effects = repr(self.effects)
        if self._detail[0].sensitive:  # an effect may hold any part of the context
            effects = f"({', '.join([type(e).__name__ for e in self.effects])})"
        return (
            f"<Step {self.event!r}: {self.outcome}, state={self.state!r}, "
            f"effects={effects}>"
        )


class Refusal(Step[S]):
    """The step of an event that no transition took."""

    __slots__ = ("_error",)

    _error: StepError

    def __bool__(self) -> bool:
        return False

    @property
    def ok(self) -> bool:
        return False

    @property
    def outcome(self) -> Outcome:
        if self._gather("rejected") and len(self.configuration) == 1:
            return Outcome.GUARD_FAILED
        return Outcome.INVALID_TRANSITION

    @property
    def error(self) -> StepError:
        if not hasattr(self, "_error"):
            self._error = self._explain()
        return self._error

    def _explain(self) -> StepError:
        chart, event, config, _, _ = self._detail
        guards = self._gather("rejected")
        expected = tuple(e for e in chart.declared_events(config) if e != event)
        if guards:
            reason = f"the guard did not hold: {'; '.join(guards)}"
        elif event in chart.private:
            reason = "it is private: only the chart itself can raise it"
        elif chart.semantics != "crucible" and chart.is_done(config):
            reason = "the machine has completed"
        elif event in chart.events:
            reason = "no active state has a transition for it"
        else:
            reason = "the chart has no such event"
        if expected:
            reason += f"; try {', '.join(map(repr, expected[:_EVENTS_SHOWN]))}"
            reason += ", ..." if len(expected) > _EVENTS_SHOWN else ""
        guarded = self.outcome is Outcome.GUARD_FAILED
        kind = GuardFailedError if guarded else EventRefusedError
        error = kind(chart.name, self.state, event, reason)
        error.step, error.expected, error.guards = self, expected, guards
        return error


class Ignored(Refusal[S]):
    """A refusal that every instance in one state shares. Each reader gets its own error."""

    __slots__ = ()

    @property
    def error(self) -> StepError:
        return self._explain()


class Failure(Refusal[S]):
    """The step attached to an error: a behavior raised, or the machine never settled."""

    __slots__ = ("_outcome",)

    def __init__(self, detail: Detail, outcome: Outcome, error: StepError) -> None:
        self.effects = ()
        self._detail = detail
        self._outcome = outcome
        self._error = error
        error.step = self

    @property
    def outcome(self) -> Outcome:
        return self._outcome
