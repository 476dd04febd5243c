"""The seam for child machines that run elsewhere. `crucible_runtime.cluster` fills it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..effects import SpawnActor
from ..event import Name

if TYPE_CHECKING:
    from .actor import Actor


class Unstamped(NamedTuple):
    """The data of an SCXML send to a peer, whose own host knows if it reads the fields."""

    data: Any
    id: str | None
    forwarded: dict[str, Any] | None


class Peer(Protocol):
    """What an actor has in place of an instance, when its machine runs elsewhere."""

    def send(self, event: Name, data: Any, sender: Actor | None) -> None: ...

    def close(self) -> None:
        """The actor has been stopped, or has failed."""


class Remote:
    """In `actors=`, a child machine that runs elsewhere."""

    _input: Callable[..., Mapping[str, Any]] | None = None

    def _start(self, actor: Actor, spawn: SpawnActor) -> Peer:
        raise NotImplementedError

    def _read_result(self, written: Any) -> Any:
        """The result that a join's `End.written` stands for."""
        raise NotImplementedError
