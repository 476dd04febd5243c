"""What a manager refuses. A store that fails raises the errors of the durable stores."""

from __future__ import annotations

from collections.abc import Iterable

from ..durable.errors import shown
from ..errors import CrucibleError, InvalidTransitionError


def text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise InvalidArgumentError(f"{what} is a string, not {type(value).__name__}")
    return value


def named(workflow: str, entity_id: str) -> str:
    return f"entity {shown(entity_id)} of workflow {shown(workflow)}"


class LifecycleError(CrucibleError):
    """The base of a manager's refusals. Nothing has been written."""


class WorkflowNotRegisteredError(LifecycleError, LookupError):
    """This manager has no workflow of that name, or none for that class."""


class WorkflowAlreadyRegisteredError(LifecycleError, ValueError):
    """This manager has a workflow of that name already."""


class InvalidTransitionsTableError(LifecycleError, ValueError):
    """The table contradicts itself, or the chart cannot be made into one."""


class EntityClassError(LifecycleError, TypeError):
    """The class cannot be registered as it is declared."""


class MissingIDFieldError(EntityClassError):
    """No field is marked with `Id`."""


class MissingPhaseFieldError(EntityClassError):
    """No field is marked with `Phase`."""


class EntityNotFoundError(LifecycleError, LookupError):
    """There is no entity of that id."""


class EntityExistsError(LifecycleError):
    """The workflow has an entity of that id already."""


class InvalidEntityError(LifecycleError, TypeError, ValueError):
    """A value does not fit its field, or an id was changed."""


class EntityTooLargeError(LifecycleError, ValueError):
    """The entity, with its names and the note, is over the size limit."""


class InvalidArgumentError(LifecycleError, TypeError, ValueError):
    """A source, note, reason, id or filter is not one that the call can take."""


class FieldNotOperatorWritableError(LifecycleError):
    """The field is not marked with `OperatorWritable`, or does not exist."""

    def __init__(self, workflow: str, field: object, writable: list[str]) -> None:
        super().__init__(
            f"field {field!r:.80} of workflow {shown(workflow)} is not operator-writable; "
            f"{', '.join(map(repr, writable)) or 'no field'} can be written"
        )
        self.workflow = workflow
        self.field = field


class InvalidTransitionPhaseError(InvalidTransitionError, LifecycleError):
    """The table has no such phase, or no such edge. It is caught by either base."""

    def __init__(self, message: str, expected: Iterable[str]) -> None:
        super().__init__(message)
        self.expected = tuple(expected)


class TerminalPhaseError(LifecycleError):
    """The entity is in a phase that nothing leaves."""


class UpdateRetriesExhaustedError(LifecycleError):
    """Another writer got there first on every try."""
