"""The runtime's own effects: what a step asks its host to do, as immutable data.

They are not dataclasses, because importing `dataclasses` alone takes longer than
importing the whole runtime.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NoReturn, Self, dataclass_transform

from .event import Name
from .frozen import freeze, thaw

_WIRE_KEYS = {
    "on_done": "onDone",
    "on_error": "onError",
    "system_id": "systemId",
    "target_id": "targetId",
}


@dataclass_transform(frozen_default=True, kw_only_default=True)
class _Value:
    """A frozen, keyword-only record of the fields that a subclass annotates."""

    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        own = cls.__annotations__
        cls._fields += tuple(
            name for name in own if not own[name].startswith("ClassVar")
        )

    def __init__(self, **values: Any) -> None:
        for name in self._fields:
            if name in values:
                object.__setattr__(self, name, freeze(values.pop(name)))
            elif not hasattr(self, name):
                raise TypeError(f"{type(self).__name__} needs {name!r}")
        if values:
            raise TypeError(f"{type(self).__name__} has no field {min(values)!r}")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __setstate__(self, values: dict[str, Any]) -> None:
        _Value.__init__(self, **values)

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, name) for name in self._fields)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, _Value) and type(other) is type(self):
            return self._values() == other._values()
        return NotImplemented

    def __hash__(self) -> int:
        return hash((type(self), self._values()))

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({given})"


class WireEffect(_Value):
    """An effect with an envelope. A field that is None is left off the wire."""

    kind: ClassVar[str]

    def to_envelope(self) -> dict[str, Any]:
        """The effect in wire form: `{"kind": ..., "payload": {...}}`."""
        payload = {
            _WIRE_KEYS.get(name, name): thaw(value)
            for name, value in zip(self._fields, self._values(), strict=True)
            if value is not None
        }
        return {"kind": self.kind, "payload": payload}

    @classmethod
    def _from_payload(cls, payload: Mapping[str, Any]) -> Self:
        """The effect that an envelope's payload describes. Unknown keys are ignored."""
        keys = {name: _WIRE_KEYS.get(name, name) for name in cls._fields}
        return cls(
            **{name: payload[key] for name, key in keys.items() if key in payload}
        )


class BuiltinEffect(WireEffect):
    """The base of the effects that a host carries out itself."""


class ScheduleAfter(BuiltinEffect):
    """Fire `event` after `delay` nanoseconds, unless the timer is cancelled.

    It replaces a timer of the same `id`, unless that is empty. Except under
    `crucible`, one with no `state` only takes the id, and the earlier timer runs on.
    """

    kind: ClassVar[str] = "crucible.scheduleAfter"
    id: str
    delay: int
    event: Name
    state: str | None = None
    data: Any = None


class CancelScheduled(BuiltinEffect):
    """Cancel the timer `id`, if it is still running."""

    kind: ClassVar[str] = "crucible.cancelScheduled"
    id: str


class StartService(BuiltinEffect):
    """Run the service `src["name"]`, then fire `on_done` or `on_error`."""

    kind: ClassVar[str] = "crucible.startService"
    id: str
    src: Mapping[str, Any]
    input: Mapping[str, Any] | None = None
    on_done: Name | None = None
    on_error: Name | None = None
    state: str | None = None
    system_id: str | None = None  # for an `xstate` chart, where it may be an actor


class StopService(BuiltinEffect):
    """Cancel the service `id`, if it is still running."""

    kind: ClassVar[str] = "crucible.stopService"
    id: str


class SpawnActor(BuiltinEffect):
    """Start the child machine `src["name"]`; fire `on_done` or `on_error` at its end."""

    kind: ClassVar[str] = "crucible.spawnActor"
    id: str
    src: Mapping[str, Any]
    input: Mapping[str, Any] | None = None
    on_done: Name | None = None
    on_error: Name | None = None
    state: str | None = None
    system_id: str | None = None


class StopActor(BuiltinEffect):
    """Stop the child machine `id` and its own children."""

    kind: ClassVar[str] = "crucible.stopActor"
    id: str


class SpawnAll(BuiltinEffect):
    """Start several child machines, and fire one event for what comes of them.

    Each child is a `key`, and the `src`, `input` and `systemId` of a spawn. `need` is
    "all", "any", a number, or the `name` and `params` of a guard.
    """

    kind: ClassVar[str] = "crucible.spawnAll"
    id: str
    children: Sequence[Mapping[str, Any]]
    need: str | int | Mapping[str, Any] = "all"
    cancel: bool = True
    on_done: Name | None = None
    on_error: Name | None = None
    state: str | None = None

    def _id_of(self, key: str) -> str:
        """The actor id of one of the children."""
        return f"{self.id}:{key}"


class StopAll(BuiltinEffect):
    """Stop the children of the `SpawnAll` with this `id`, and fire nothing for it."""

    kind: ClassVar[str] = "crucible.stopAll"
    id: str


class SendTo(BuiltinEffect):
    """Send `event` to the actor with this id or, failing that, this system id."""

    kind: ClassVar[str] = "crucible.sendTo"
    target_id: str | None = None
    system_id: str | None = None
    event: Any
    data: Any = None


class ForwardEvent(BuiltinEffect):
    """Send the event being handled on to another actor."""

    kind: ClassVar[str] = "crucible.forwardEvent"
    target_id: str | None = None
    system_id: str | None = None


class SendParent(BuiltinEffect):
    """Send `event` to the machine that started this one."""

    kind: ClassVar[str] = "crucible.sendParent"
    event: Any
    data: Any = None


class RespondToSender(BuiltinEffect):
    """Send `event` to the actor that sent the event being handled."""

    kind: ClassVar[str] = "crucible.respondToSender"
    event: Any
    data: Any = None


RELAY = "crucible.send"
"""The event of a timer that holds a send to another machine. Its step does the sending."""


class SendEvent(BuiltinEffect):
    """SCXML's `<send>`, to the address `target`. An empty one is the sender's own."""

    kind: ClassVar[str] = "crucible.sendEvent"
    target: str
    event: Name
    data: Any = None
    id: str | None = None
    forwarded: Mapping[str, Any] | None = None
    """For an event that is passed on as it came: its `origin` and other fields."""


class Logged(WireEffect):
    """What `<log>`, or the action `crucible.log`, gives to `on_effect`."""

    kind: ClassVar[str] = "crucible.log"
    message: Any = None
    label: str | None = None


class Emitted(WireEffect):
    """What the action `crucible.emit` gives to `on_effect`: an event for the outside."""

    kind: ClassVar[str] = "crucible.emit"
    event: Name
    data: Any = None


def nanoseconds_of(delay: object) -> int:
    """A delay that is a `timedelta` or a number of milliseconds."""
    if isinstance(delay, (int, float)) and not isinstance(delay, bool):
        if not 0 <= delay < float("inf"):
            raise ValueError(f"a delay is finite and not negative, not {delay!r}")
        return round(delay * 1_000_000)
    from datetime import timedelta

    if not isinstance(delay, timedelta):
        raise TypeError(
            "a delay is a timedelta or a number of milliseconds, not "
            f"{'None' if delay is None else f'a {type(delay).__name__}'}"
        )
    if delay < timedelta(0):
        raise ValueError(f"a delay is finite and not negative, not -{-delay}")
    return delay // timedelta(microseconds=1) * 1000


def timed(effect: BuiltinEffect, delay: object) -> ScheduleAfter:
    """A timer's effect with the delay that its behavior gave."""
    return ScheduleAfter(**{**vars(effect), "delay": nanoseconds_of(delay)})


BUILTIN_EFFECTS: tuple[type[BuiltinEffect], ...] = (
    ScheduleAfter,
    CancelScheduled,
    StartService,
    StopService,
    SpawnActor,
    StopActor,
    SpawnAll,
    StopAll,
    SendTo,
    ForwardEvent,
    SendParent,
    RespondToSender,
    SendEvent,
)
