"""Every exception that the runtime raises."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .event import Name
    from .step import Step


class CrucibleError(Exception):
    """The base of every error of the runtime and the generator."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses have their own constructors, and a step refers to its whole chart.
        # An error that crosses a process boundary keeps its message and plain facts.
        facts = {k: v for k, v in vars(self).items() if k not in ("step", "completed")}
        return _rebuild, (type(self), self.args), facts


def _rebuild(kind: type[CrucibleError], args: tuple[Any, ...]) -> CrucibleError:
    return kind.__new__(kind, *args)


class RuntimeVersionError(CrucibleError, ImportError):
    """A generated module needs a newer runtime than the one installed."""


class BindingError(CrucibleError):
    """`quench` could not bind some behaviors. `unbound` has each (kind, name)."""

    def __init__(self, message: str, unbound: Sequence[tuple[str, str]]) -> None:
        super().__init__(message)
        self.unbound = tuple(unbound)


class RegistryError(CrucibleError, ValueError):
    """A name was registered twice in one kind, or is that of a built-in."""


class UnknownStateError(CrucibleError):
    """A state was named that the chart does not have."""

    def __init__(self, machine: str, state: object, hint: str = "") -> None:
        super().__init__(f"machine {machine!r} has no state {state!r}{hint}")
        self.machine = machine
        self.state = state


class IllegalConfigurationError(CrucibleError):
    """The given states are not a set of leaves that can be active together."""


class StepError(CrucibleError):
    """An event was refused or its step failed. The instance is as it was."""

    step: Step[Any]
    """The failed step."""

    completed: tuple[Step[Any], ...] = ()
    """When raised from a batch, the steps that ran before this one."""

    def __init__(self, machine: str, state: Name, event: Name, reason: str) -> None:
        where = f"machine {machine!r}, state {state!r}, event {event!r}"
        super().__init__(f"{where}: {reason}")
        self.machine = machine
        self.state = state
        self.event = event
        self.reason = reason


class InvalidTransitionError(CrucibleError):
    """A machine or a lifecycle manager was asked for a move that it does not have."""

    expected: tuple[Name, ...] = ()
    """What would have done: a machine's other events, or an entity's phases."""


class EventRefusedError(InvalidTransitionError, StepError):
    """No transition took the event."""

    guards: tuple[str, ...] = ()
    """The conditions that were tried and did not hold."""


class GuardFailedError(EventRefusedError):
    """There are transitions for the event, but their guards said no."""


class MicrostepOverflowError(StepError):
    """Raised events or eventless transitions never settled."""

    limit: int


class BehaviorError(StepError):
    """A guard, action or assign raised. Its exception is the `__cause__`."""

    behavior: str | None = None
    """Its name in the chart; None for a guard expression."""


class GuardError(BehaviorError):
    """A guard raised, or a guard expression could not be evaluated."""


class ActionError(BehaviorError):
    """An action raised."""


class AssignError(BehaviorError):
    """An assign raised."""


class CheckError(StepError):
    """`check=True` found a broken rule."""

    behavior: str | None = None
    """The name in the chart of the behavior that broke it, if one was running."""

    field: str = ""
    """The part of the context, such as `lines[0].price`; empty for the whole."""


class ContextError(CheckError):
    """The context does not fit the chart's schema."""


class MutationError(CheckError):
    """A behavior changed its context in place. The change has been undone."""


class ReentryError(CheckError):
    """A behavior fired the instance whose step it is part of."""


class OutputError(CrucibleError):
    """An instance is done, but its output is missing or does not fit the chart's schema."""

    field: str = ""
    """The part of the output, such as `lines[0].price`; empty for the whole."""

    def __init__(self, machine: str, state: Name, reason: str) -> None:
        super().__init__(f"machine {machine!r}, state {state!r}: {reason}")
        self.machine = machine
        self.state = state
        self.reason = reason


class RedactedError(CrucibleError):
    """Stands for an exception that showed a sensitive value, and has its class's name."""

    original: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        return RedactedError, self.args


class AssayError(CrucibleError):
    """A context does not meet a state's requirements; `failures` names them."""

    def __init__(self, machine: str, state: Name, failures: Sequence[str]) -> None:
        names = ", ".join(map(repr, failures))
        super().__init__(f"machine {machine!r}, state {state!r} requires {names}")
        self.machine = machine
        self.state = state
        self.failures = tuple(failures)


class NoPathError(CrucibleError):
    """`plan_path` found no sequence of events."""


class SnapshotError(CrucibleError):
    """A snapshot could not be written, read or restored."""


class SnapshotVersionError(SnapshotError):
    """A snapshot has another format version or, if asked, another machine version."""

    def __init__(self, message: str, got: object, want: object) -> None:
        super().__init__(message)
        self.got = got
        self.want = want


class EnvelopeError(CrucibleError):
    """An effect could not be put into an envelope, or taken out of one."""


class UnknownEffectKindError(EnvelopeError):
    """An effect of a kind that is not registered was about to be dispatched."""

    def __init__(self, kind: str) -> None:
        super().__init__(f"effect kind {kind!r} is not registered: register or drop it")
        self.kind = kind
