"""Machines on many nodes: remote children, moves, and durable workers. See docs/cluster.md."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ..nats_link import MessageTooLargeError
from .checkpoints import Checkpoint, capture, restore
from .errors import (
    ActorBusyError,
    ClusterError,
    IncompatibleChartError,
    MoveLostError,
    NameTakenError,
    NodeClosedError,
    NodeRestartedError,
    NodeUnreachableError,
    NoListenerError,
    NoTransportError,
    PayloadError,
    PendingError,
    SpawnError,
    UnknownActorError,
    UnknownMachineError,
    WireError,
)
from .nats_transport import NatsTransport
from .node import Node
from .refs import ActorRef
from .transport import MemoryTransport, Transport

if TYPE_CHECKING:
    from .workers import *
else:

    def __getattr__(name: str) -> object:
        """The workers bring in the durable runner, which nodes do not need."""
        if not name.startswith("_") and find_spec(f"{__name__}.{name}") is None:
            workers = import_module(".workers", __name__)
            if name in workers.__all__:
                return getattr(workers, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "ActorBusyError",
    "ActorRef",
    "Checkpoint",
    "ClusterError",
    "IncompatibleChartError",
    "MemoryTransport",
    "MessageTooLargeError",
    "MoveLostError",
    "NameTakenError",
    "NatsTransport",
    "NoListenerError",
    "NoTransportError",
    "Node",
    "NodeClosedError",
    "NodeRestartedError",
    "NodeUnreachableError",
    "PayloadError",
    "PendingError",
    "SpawnError",
    "Transport",
    "UnknownActorError",
    "UnknownMachineError",
    "WireError",
    "capture",
    "restore",
]
