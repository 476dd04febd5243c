"""The seam for child machines that run elsewhere. `crucible_runtime.cluster` fills it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

from ..event import Name

if TYPE_CHECKING:
    from .actor import Actor


class Peer(Protocol):
    """What an actor has in place of an instance, when its machine runs elsewhere."""

    def send(self, event: Name, data: Any, sender: Actor | None) -> None: ...

    def close(self) -> None:
        """The actor has been stopped, or has failed."""


class Remote:
    """In `actors=`, a child machine that runs elsewhere."""

    def start(self, actor: Actor) -> Peer:
        raise NotImplementedError

    def read_result(self, written: Any) -> Any:
        """The result that a join's `End.written` stands for."""
        raise NotImplementedError
