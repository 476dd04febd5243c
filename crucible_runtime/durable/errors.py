"""What can go wrong between an instance and its store."""

from __future__ import annotations

from ..errors import CrucibleError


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

    def __init__(self, id: str, step: int, reason: str) -> None:
        super().__init__(
            f"instance {shown(id)} diverges at step {step}: {reason}. Go back to the "
            "code that recorded it, or move it on with Runner.migrate"
        )
        self.id = id
        self.step = step
