"""Machines on many nodes: remote children, moves, and durable workers. See docs/cluster.md."""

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
