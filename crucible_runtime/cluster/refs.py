"""The name of an actor that holds on every node."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class ActorRef:
    """Refs to one actor are equal wherever it was. They can be sent as event data."""

    node: str = field(compare=False)
    """Where it ran when the ref was made."""
    id: str = field(compare=False)
    src: str = field(compare=False)
    """The name that its machine is registered under."""
    key: str = field(repr=False)
    """Unique in the cluster, and kept through moves."""
