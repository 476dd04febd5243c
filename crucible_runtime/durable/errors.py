"""What can go wrong between an instance and its store."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..errors import CrucibleError

if TYPE_CHECKING:
    from ..evolution import Change


def shown(id: str) -> str:
    """An instance's id for a message. It may be of any length."""
    return repr(id) if len(id) <= 80 else f"{id[:77]!r}..."


class DurableError(CrucibleError):
    """The base of the errors of durable execution."""


class UnknownInstanceError(DurableError, LookupError):
    """The store has no instance of that id."""


class UnknownStepError(DurableError, LookupError):
    """That step has not happened, or retention has removed it."""


class ConflictError(DurableError):
    """Another writer got there first. Nothing was written, and nothing emitted."""


class InstanceExistsError(ConflictError):
    """An instance of that id has been started already."""


class EncodingError(DurableError):
    """A payload, context or effect cannot be recorded. Nothing has changed."""


class StoreError(DurableError):
    """The store could not be opened, read or written. The driver's error is the cause."""


class OutcomeUnknownError(StoreError):
    """A commit may or may not have happened, and reading it back failed as well."""


class DamageError(StoreError):
    """What is stored is not what was written. It is left as it is."""

    def __init__(self, position: str, reason: str) -> None:
        super().__init__(f"{position}: {reason}")
        self.position = position


class FormatVersionError(StoreError):
    """It was written by a later release."""

    def __init__(self, what: str, got: object, want: int) -> None:
        super().__init__(
            f"{what} has format version {got!r:.40}, and this runtime reads {want}: "
            "upgrade crucible-runtime"
        )
        self.got = got
        self.want = want


class DivergenceError(DurableError):
    """The machine does not do what was recorded at `step`: its chart or code has changed."""

    changes: tuple[Change, ...] = ()
    """Those of the chart that may be the cause, if the old chart is known."""

    def __init__(self, id: str, step: int, reason: str, remedy: str = "") -> None:
        remedy = remedy or (
            "Go back to the code that recorded it, or move it on with Runner.migrate"
        )
        super().__init__(
            f"instance {shown(id)} diverges at step {step}: {reason}. {remedy}"
        )
        self.instance = id
        self.step = step


class TaskError(DurableError):
    """An effect, a service's step or a timer's step failed. It will be tried again.

    `instance`, `kind` and `attempts` are as in a `SetAside`.
    """

    _outlook = "it will be tried again"

    def __init__(
        self,
        id: str,
        task: str,
        attempts: int,
        cause: BaseException,
        is_sensitive: bool,
    ) -> None:
        """For a chart with sensitive fields, only the class of the cause is told."""
        self._reason = type(cause).__name__ if is_sensitive else repr(cause)
        kind = task.partition(":")[0]
        super().__init__(
            f"instance {shown(id)}: try {attempts} of its {kind} failed with "
            f"{self._reason}; {self._outlook}"
        )
        self.instance = id
        self.kind = kind
        self.attempts = attempts
        self.__cause__ = None if is_sensitive else cause


class SetAsideError(TaskError):
    """That was its last try. `Runner.set_aside` lists it."""

    _outlook = "it has been set aside"


class MigrationError(DurableError):
    """The migrated state does not fit the machine. The instance is as it was."""

    changes: tuple[Change, ...] = ()
    """Those of the chart that keep it from resuming, if the old chart is known."""


class TryAgain(DurableError):
    """For a service to raise when it does not know its outcome, as after a timeout.

    The chart hears nothing. The service is called again later, with the same key.
    """
