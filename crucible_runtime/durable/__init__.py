"""Instances that survive a crash: each step is in a store before it is acknowledged."""

from typing import TYPE_CHECKING

from .errors import (
    ConflictError,
    DamageError,
    DivergenceError,
    DurableError,
    EncodingError,
    FormatVersionError,
    InstanceExistsError,
    MigrationError,
    OutcomeUnknownError,
    SetAsideError,
    StoreError,
    TaskError,
    TryAgain,
    UnknownInstanceError,
    UnknownStepError,
)
from .handle import Handle, Repeated
from .journal import Record
from .migration import Migration
from .recording import Delivery, delivery, now, random, recorded
from .runner import Runner, SetAside
from .settings import Retention, RunnerOptions
from .stores import open_store
from .stores.base import Store
from .worker import Worker

if TYPE_CHECKING:
    from .aio import AsyncHandle, AsyncRunner
else:

    def __getattr__(name: str) -> object:
        """Importing asyncio takes longer than all the rest."""
        if name not in ("AsyncHandle", "AsyncRunner"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import aio

        return getattr(aio, name)


__all__ = [
    "AsyncHandle",
    "AsyncRunner",
    "ConflictError",
    "DamageError",
    "Delivery",
    "DivergenceError",
    "DurableError",
    "EncodingError",
    "FormatVersionError",
    "Handle",
    "InstanceExistsError",
    "Migration",
    "MigrationError",
    "OutcomeUnknownError",
    "Record",
    "Repeated",
    "Retention",
    "Runner",
    "RunnerOptions",
    "SetAside",
    "SetAsideError",
    "Store",
    "StoreError",
    "TaskError",
    "TryAgain",
    "UnknownInstanceError",
    "UnknownStepError",
    "Worker",
    "delivery",
    "now",
    "open_store",
    "random",
    "recorded",
]
