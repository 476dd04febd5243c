"""What an inspector is shown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from ..event import Event, Name
from ..instance import Instance
from ..step import Step


@dataclass(frozen=True, slots=True)
class Inspection:
    """One observation. Ignore kinds and phases that you do not know.

    `event`: an event has arrived. `transition`: it was accepted. `snapshot`: its step has
    ended, however it went. A host adds `actor`, with the phase `spawned`, `stopped`,
    `failed` or `escalated`; and `message`, with `sent`, `delivered` or `dropped`.
    """

    kind: Literal["event", "transition", "snapshot", "actor", "message"]
    instance: Instance[Any, Any, Any] | None
    """None for an actor that could not be started."""
    event: Event | None
    configuration: tuple[Name, ...]
    step: Step[Any] | None = None
    phase: str = ""
    actor: tuple[str, ...] = ()
    """The ids from the host's own instance down to the actor concerned."""
    sender: tuple[str, ...] | None = None
    """The same for the sender of a message, if a machine sent it."""
    error: BaseException | None = None

    def __repr__(self) -> str:
        """Names only: an event's data, an effect or an error may hold a secret."""
        facts = {
            "phase": self.phase or None,
            "machine": self.instance and self.instance.machine.name,
            "actor": self.actor or None,
            "sender": self.sender,
            "event": self.event and self.event.name,
            "configuration": self.configuration,
            "outcome": None if self.step is None else self.step.outcome.value,
            "error": None if self.error is None else type(self.error).__name__,
        }
        shown = [
            f"{key}={value!r}" for key, value in facts.items() if value is not None
        ]
        return f"<Inspection {self.kind}: {', '.join(shown)}>"


Inspector: TypeAlias = Callable[[Inspection], object]
