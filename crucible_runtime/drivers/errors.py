"""What can go wrong in a host."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..errors import CrucibleError
from ..event import Event, Name


class HostClosedError(CrucibleError):
    """The host has been closed."""


class WaitTimeoutError(CrucibleError, TimeoutError):
    """What `wait_for` was waiting for did not happen in time."""


class DeliveryError(CrucibleError):
    """An event could not be delivered. It is kept here, as `event`."""

    def __init__(self, message: str, event: Event) -> None:
        super().__init__(message)
        self.event = event


class MailboxFullError(DeliveryError):
    """There was no room for an event, and its sender could not wait, or wait longer."""


class NotRunningError(CrucibleError, LookupError):
    """No service or actor of that name is running."""


class EffectError(CrucibleError):
    """The effect handler raised, on `effect`. Its exception is the `__cause__`."""

    def __init__(self, machine: str, effect: object, cause: BaseException) -> None:
        kind = type(effect).__name__
        super().__init__(
            f"machine {machine!r}: the handler of a {kind} effect raised {cause!r}"
        )
        self.effect = effect
        self.__cause__ = cause


class ServiceError(CrucibleError):
    """A service failed, and no transition took its error, which is the `__cause__`."""

    def __init__(self, machine: str, id: str, src: str, cause: BaseException) -> None:
        super().__init__(
            f"machine {machine!r}: service {src!r} ({id}) raised {cause!r}"
        )
        self.id = id
        self.src = src
        self.__cause__ = cause


class ActorError(CrucibleError):
    """A child machine failed, and no transition took its error, which is the `__cause__`."""

    def __init__(
        self, machine: str, path: tuple[str, ...], src: str, cause: BaseException
    ) -> None:
        super().__init__(
            f"machine {machine!r}: actor {src!r} ({path[-1]}) failed: {cause}"
        )
        self.path = path
        self.src = src
        self.__cause__ = cause


class FinalStateError(CrucibleError):
    """A child machine ended in `state`, which is marked as an error, with `output`."""

    def __init__(self, machine: str, state: Name, output: Any) -> None:
        super().__init__(f"machine {machine!r} ended in the error state {state!r}")
        self.machine = machine
        self.state = state
        self.output = output


class JoinError(CrucibleError):
    """A join did not succeed. The first failure, if there was one, is the `__cause__`.

    `done` has the results and `failed` the errors, by the children's ids.
    """

    def __init__(
        self,
        machine: str,
        id: str,
        done: dict[str, Any],
        failed: dict[str, BaseException],
    ) -> None:
        first = next(iter(failed.values()), None)
        why = f"it is not satisfied with {len(done)} done, and no more can be"
        if failed:
            why = f"{', '.join(map(repr, failed))} failed, beginning with {first!r}"
        super().__init__(f"machine {machine!r}: join {id!r} cannot succeed: {why}")
        self.id = id
        self.done = done
        self.failed = failed
        self.__cause__ = first


class RecordedError(CrucibleError):
    """Stands for an exception that went through a snapshot or a journal, as its text."""

    def __init__(self, message: str, type: str = "") -> None:
        super().__init__(message)
        self.type = type
        """The name of that exception's class."""

    def __repr__(self) -> str:
        return f"{self.type}({str(self)!r})" if self.type else super().__repr__()


def write_error(error: BaseException, text: str | None = None) -> dict[str, Any]:
    """Its class's name and its text, or the given text in place of that."""
    name = error.type if isinstance(error, RecordedError) else type(error).__name__
    return {"type": name, "message": text_of(error) if text is None else text}


def read_error(written: Mapping[str, Any]) -> RecordedError:
    name, text = written["type"], written["message"]
    if not (isinstance(name, str) and isinstance(text, str)):
        raise TypeError("an error's type and message are strings")
    return RecordedError(text, name)


def text_of(error: BaseException) -> str:
    try:
        return str(error)
    except Exception:  # noqa: BLE001 - a broken __str__ must not hide the real error
        return ""
