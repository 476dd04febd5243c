"""Named entities with declared phases, kept in SQLite or NATS, with their whole history."""

from typing import TYPE_CHECKING

from ..durable.errors import (
    DamageError,
    FormatVersionError,
    OutcomeUnknownError,
    StoreError,
)
from ..errors import InvalidTransitionError
from .errors import (
    EntityClassError,
    EntityExistsError,
    EntityNotFoundError,
    EntityTooLargeError,
    FieldNotOperatorWritableError,
    InvalidArgumentError,
    InvalidEntityError,
    InvalidTransitionsTableError,
    LifecycleError,
    MissingIDFieldError,
    MissingPhaseFieldError,
    TerminalPhaseError,
    UpdateRetriesExhaustedError,
    WorkflowAlreadyRegisteredError,
    WorkflowNotRegisteredError,
)
from .manager import Manager
from .markers import Id, Indexable, OperatorWritable, Parent, Phase, ReadOnly
from .transitions import (
    DELETED,
    TransitionEvent,
    Transitions,
    TransitionSource,
    WorkflowDef,
)
from .watching import Watch

if TYPE_CHECKING:
    from .aio import AsyncManager, AsyncWatch
else:

    def __getattr__(name: str) -> object:
        """Importing asyncio takes longer than all the rest."""
        if name not in ("AsyncManager", "AsyncWatch"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import aio

        return getattr(aio, name)


__all__ = [
    "DELETED",
    "AsyncManager",
    "AsyncWatch",
    "DamageError",
    "EntityClassError",
    "EntityExistsError",
    "EntityNotFoundError",
    "EntityTooLargeError",
    "FieldNotOperatorWritableError",
    "FormatVersionError",
    "Id",
    "Indexable",
    "InvalidArgumentError",
    "InvalidEntityError",
    "InvalidTransitionError",
    "InvalidTransitionsTableError",
    "LifecycleError",
    "Manager",
    "MissingIDFieldError",
    "MissingPhaseFieldError",
    "OperatorWritable",
    "OutcomeUnknownError",
    "Parent",
    "Phase",
    "ReadOnly",
    "StoreError",
    "TerminalPhaseError",
    "TransitionEvent",
    "TransitionSource",
    "Transitions",
    "UpdateRetriesExhaustedError",
    "Watch",
    "WorkflowAlreadyRegisteredError",
    "WorkflowDef",
    "WorkflowNotRegisteredError",
]
