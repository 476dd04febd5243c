"""What a generated module needs at run time. Standard library only."""

from importlib import import_module
from typing import TYPE_CHECKING

from .binding import assign
from .effects import (
    BuiltinEffect,
    CancelScheduled,
    ForwardEvent,
    RespondToSender,
    ScheduleAfter,
    SendParent,
    SendTo,
    SpawnActor,
    StartService,
    StopActor,
    StopService,
)
from .errors import (
    ActionError,
    AssayError,
    AssignError,
    BehaviorError,
    BindingError,
    CheckError,
    ContextError,
    CrucibleError,
    EnvelopeError,
    GuardError,
    GuardFailedError,
    IllegalConfigurationError,
    InvalidTransitionError,
    MicrostepOverflowError,
    MutationError,
    NoPathError,
    ReentryError,
    RegistryError,
    RuntimeVersionError,
    SnapshotError,
    SnapshotVersionError,
    StepError,
    UnknownEffectKindError,
    UnknownStateError,
)
from .event import Event, Name
from .instance import Instance
from .machine import Machine
from .step import Outcome, Step

if TYPE_CHECKING:
    from .batch import Batch, fire_each
    from .codec import ContextCodec, JsonCodec
    from .envelopes import EffectRegistry, UnknownEffect
    from .observe import Fire, Inspection, Inspector, Middleware
    from .palette import Descriptor, ParamSpec, builtin_palette
    from .registry import Registry
    from .snapshot import Pending, Snapshot, Status
    from .trace import Trace

__version__ = "0.1.0"

__all__ = [
    "ActionError",
    "AssayError",
    "AssignError",
    "Batch",
    "BehaviorError",
    "BindingError",
    "BuiltinEffect",
    "CancelScheduled",
    "CheckError",
    "ContextCodec",
    "ContextError",
    "CrucibleError",
    "Descriptor",
    "EffectRegistry",
    "EnvelopeError",
    "Event",
    "Fire",
    "ForwardEvent",
    "GuardError",
    "GuardFailedError",
    "IllegalConfigurationError",
    "Inspection",
    "Inspector",
    "Instance",
    "InvalidTransitionError",
    "JsonCodec",
    "Machine",
    "MicrostepOverflowError",
    "Middleware",
    "MutationError",
    "Name",
    "NoPathError",
    "Outcome",
    "ParamSpec",
    "Pending",
    "ReentryError",
    "Registry",
    "RegistryError",
    "RespondToSender",
    "RuntimeVersionError",
    "ScheduleAfter",
    "SendParent",
    "SendTo",
    "Snapshot",
    "SnapshotError",
    "SnapshotVersionError",
    "SpawnActor",
    "StartService",
    "Status",
    "Step",
    "StepError",
    "StopActor",
    "StopService",
    "Trace",
    "UnknownEffect",
    "UnknownEffectKindError",
    "UnknownStateError",
    "assign",
    "builtin_palette",
    "fire_each",
]

# Loaded on first use, so that a program that only fires events does not pay for
# json, dataclasses, decimal or logging.
_ON_DEMAND = {
    "Batch": "batch",
    "fire_each": "batch",
    "ContextCodec": "codec",
    "JsonCodec": "codec",
    "EffectRegistry": "envelopes",
    "UnknownEffect": "envelopes",
    "Fire": "observe",
    "Inspection": "observe",
    "Inspector": "observe",
    "Middleware": "observe",
    "Descriptor": "palette",
    "ParamSpec": "palette",
    "builtin_palette": "palette",
    "Registry": "registry",
    "Pending": "snapshot",
    "Snapshot": "snapshot",
    "Status": "snapshot",
    "Trace": "trace",
}

if not TYPE_CHECKING:  # a type checker must still reject a misspelt name

    def __getattr__(name: str) -> object:
        if name not in _ON_DEMAND:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(import_module(f".{_ON_DEMAND[name]}", __name__), name)
        globals()[name] = value
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
