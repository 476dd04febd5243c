"""Machines on many nodes: remote children and moves. Durable ones are in `workers`."""

from ..drivers.remote import Remote
from ..durable.errors import EncodingError
from ..nats_link import MessageTooLargeError, NatsConnectError
from .checkpoints import Checkpoint, capture, restore
from .errors import (
    ActorBusyError,
    ActorExistsError,
    ClusterError,
    IncompatibleChartError,
    MoveLostError,
    NodeClosedError,
    NodeExistsError,
    NodeRestartedError,
    NodeUnreachableError,
    NoListenerError,
    NoTransportError,
    PendingError,
    SpawnError,
    UnknownActorError,
    UnknownMachineError,
    WireError,
)
from .nats_transport import NatsTransport
from .node import Node
from .refs import ActorRef
from .transport import Handler, MemoryTransport, Transport

__all__ = [
    "ActorBusyError",
    "ActorExistsError",
    "ActorRef",
    "Checkpoint",
    "ClusterError",
    "EncodingError",
    "Handler",
    "IncompatibleChartError",
    "MemoryTransport",
    "MessageTooLargeError",
    "MoveLostError",
    "NatsConnectError",
    "NatsTransport",
    "NoListenerError",
    "NoTransportError",
    "Node",
    "NodeClosedError",
    "NodeExistsError",
    "NodeRestartedError",
    "NodeUnreachableError",
    "PendingError",
    "Remote",
    "SpawnError",
    "Transport",
    "UnknownActorError",
    "UnknownMachineError",
    "WireError",
    "capture",
    "restore",
]
