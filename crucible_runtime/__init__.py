"""What a generated module needs at run time. Standard library only.

The last word keeps pytest from warning if it is imported already: PYTEST_DONT_REWRITE
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .binding import assign
from .effects import (
    BuiltinEffect,
    CancelScheduled,
    Emitted,
    ForwardEvent,
    Logged,
    RespondToSender,
    ScheduleAfter,
    SendEvent,
    SendParent,
    SendTo,
    SpawnActor,
    SpawnAll,
    StartService,
    StopActor,
    StopAll,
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
    EventRefusedError,
    GuardError,
    GuardFailedError,
    IllegalConfigurationError,
    InvalidTransitionError,
    MicrostepOverflowError,
    MutationError,
    NoPathError,
    OutputError,
    RedactedError,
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
    from .behaviors.palette import Descriptor, ParamSpec, builtin_palette
    from .behaviors.registry import Registry
    from .drivers.actor import Actor, Child
    from .drivers.actors import ActorSystem
    from .drivers.async_host import AsyncHost
    from .drivers.calls import cancellation
    from .drivers.clock import Clock, FakeClock, SystemClock
    from .drivers.directory import Address
    from .drivers.errors import (
        ActorError,
        DeliveryError,
        EffectError,
        FinalStateError,
        HostClosedError,
        JoinError,
        MailboxFullError,
        NotRunningError,
        RecordedError,
        ServiceError,
        WaitTimeoutError,
    )
    from .drivers.host import Host
    from .drivers.hosting import HostOptions
    from .drivers.kinds import Actors
    from .drivers.scheduler import Scheduler
    from .drivers.services import ServiceRunner
    from .drivers.supervisor import (
        Backoff,
        Escalate,
        Handled,
        Policy,
        Restart,
        Stop,
        Supervisor,
    )
    from .observing.inspection import Inspection, Inspector
    from .observing.observe import Fire, Middleware
    from .saving.codec import ContextCodec, JsonCodec
    from .saving.envelopes import EffectRegistry, UnknownEffect
    from .snapshot import Pending, Snapshot, Status
    from .trace import Trace

__version__ = "0.1.0"

__all__ = [
    "ActionError",
    "Actor",
    "ActorError",
    "ActorSystem",
    "Actors",
    "Address",
    "AssayError",
    "AssignError",
    "AsyncHost",
    "Backoff",
    "Batch",
    "BehaviorError",
    "BindingError",
    "BuiltinEffect",
    "CancelScheduled",
    "CheckError",
    "Child",
    "Clock",
    "ContextCodec",
    "ContextError",
    "CrucibleError",
    "DeliveryError",
    "Descriptor",
    "EffectError",
    "EffectRegistry",
    "Emitted",
    "EnvelopeError",
    "Escalate",
    "Event",
    "EventRefusedError",
    "FakeClock",
    "FinalStateError",
    "Fire",
    "ForwardEvent",
    "GuardError",
    "GuardFailedError",
    "Handled",
    "Host",
    "HostClosedError",
    "HostOptions",
    "IllegalConfigurationError",
    "Inspection",
    "Inspector",
    "Instance",
    "InvalidTransitionError",
    "JoinError",
    "JsonCodec",
    "Logged",
    "Machine",
    "MailboxFullError",
    "MicrostepOverflowError",
    "Middleware",
    "MutationError",
    "Name",
    "NoPathError",
    "NotRunningError",
    "Outcome",
    "OutputError",
    "ParamSpec",
    "Pending",
    "Policy",
    "RecordedError",
    "RedactedError",
    "ReentryError",
    "Registry",
    "RegistryError",
    "RespondToSender",
    "Restart",
    "RuntimeVersionError",
    "ScheduleAfter",
    "Scheduler",
    "SendEvent",
    "SendParent",
    "SendTo",
    "ServiceError",
    "ServiceRunner",
    "Snapshot",
    "SnapshotError",
    "SnapshotVersionError",
    "SpawnActor",
    "SpawnAll",
    "StartService",
    "Status",
    "Step",
    "StepError",
    "Stop",
    "StopActor",
    "StopAll",
    "StopService",
    "Supervisor",
    "SystemClock",
    "Trace",
    "UnknownEffect",
    "UnknownEffectKindError",
    "UnknownStateError",
    "WaitTimeoutError",
    "__version__",
    "assign",
    "builtin_palette",
    "cancellation",
    "fire_each",
]

# Loaded on first use, so that a program that only fires events does not pay for
# json, dataclasses, decimal, logging, threading or asyncio.
_ON_DEMAND = {
    name: module
    for module, names in {
        "batch": "Batch fire_each",
        "saving.codec": "ContextCodec JsonCodec",
        "drivers.actor": "Actor Child",
        "drivers.actors": "ActorSystem",
        "drivers.async_host": "AsyncHost",
        "drivers.calls": "cancellation",
        "drivers.clock": "Clock FakeClock SystemClock",
        "drivers.errors": "ActorError DeliveryError EffectError FinalStateError "
        "HostClosedError JoinError "
        "MailboxFullError NotRunningError RecordedError ServiceError WaitTimeoutError",
        "drivers.host": "Host",
        "drivers.directory": "Address",
        "drivers.hosting": "HostOptions",
        "drivers.kinds": "Actors",
        "drivers.scheduler": "Scheduler",
        "drivers.services": "ServiceRunner",
        "drivers.supervisor": "Backoff Escalate Handled Policy Restart Stop Supervisor",
        "saving.envelopes": "EffectRegistry UnknownEffect",
        "observing.inspection": "Inspection Inspector",
        "observing.observe": "Fire Middleware",
        "behaviors.palette": "Descriptor ParamSpec builtin_palette",
        "behaviors.registry": "Registry",
        "snapshot": "Pending Snapshot Status",
        "trace": "Trace",
    }.items()
    for name in names.split()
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
