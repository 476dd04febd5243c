"""What can go wrong between nodes."""

from __future__ import annotations

from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

from ..drivers.errors import NotRunningError, WaitTimeoutError
from ..errors import CrucibleError

if TYPE_CHECKING:
    from .checkpoints import Checkpoint


class ClusterError(CrucibleError):
    """The base of these errors, and what a node answers when it has no better one."""

    maybe_done = False
    """Whether the request may have been carried out all the same."""


class NoTransportError(ClusterError):
    """Another node was named, but this one has no transport."""


class NodeUnreachableError(ClusterError, ConnectionError):
    """A node did not answer within the timeout."""


class NodeRestartedError(NodeUnreachableError):
    """The process that was being spoken to is gone, and another has its name."""


class NodeClosedError(ClusterError):
    """The node has been closed."""


class NoListenerError(ClusterError):
    """From a transport: it is certain that nobody received the request."""


class NodeExistsError(ClusterError):
    """A node of that name is running."""


class ActorExistsError(ClusterError):
    """The node has an actor with that id."""


class UnknownActorError(ClusterError, NotRunningError):
    """The node answered, and has no such actor."""


class UnknownMachineError(ClusterError, LookupError):
    """The node has no machine registered under that name."""


class SpawnError(ClusterError):
    """The machine is registered, but could not be started."""


class WireError(ClusterError, ValueError):
    """A message is malformed, or of another version."""


class PendingError(ClusterError, WaitTimeoutError):
    """The node answers, but has not finished. The work goes on; `future` has its end."""

    maybe_done = True
    future: Future[Any]


class IncompatibleChartError(ClusterError):
    """A checkpoint's chart, or a child's, would meet a breaking change."""

    reasons: tuple[str, ...] = ()


class ActorBusyError(ClusterError):
    """The actor has a service in flight, which a move would call a second time."""


class MoveLostError(ClusterError):
    """The target was told to run the actor, and died before it answered."""

    maybe_done = True
    _saved: dict[str, Any]

    @property
    def checkpoint(self) -> Checkpoint:
        """The actor as it left. The target may have run it on from there."""
        from .checkpoints import Checkpoint

        return Checkpoint.from_dict(self._saved)


class NotYet(Exception):
    """An answer, not an error: ask again."""


class Moved(Exception):
    """An answer, not an error: ask the node `args[0]`."""
