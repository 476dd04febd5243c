"""An actor system in a snapshot, and back.

It is the top instance's ordinary snapshot with one more key, `host`, so `Machine.restore`
and the Go kernel can still read it. Actors are listed flat, parents first.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..effects import BuiltinEffect, SpawnActor, StartService
from ..errors import SnapshotError, SnapshotVersionError
from ..payloads import payload_codec
from ..snapshot import Snapshot
from .actor import Actor
from .actors import ActorSystem
from .driver import Message
from .errors import RecordedError

HOST_VERSION = 1


def capture(system: ActorSystem) -> Snapshot:
    assert system.root.instance is not None
    waiting = [
        m for m in (*system._inner, *system._outer.copy()) if isinstance(m, Message)
    ]
    host = {
        "version": HOST_VERSION,
        "takenAt": system.clock.now(),
        "actors": [_actor(actor) for actor in system.root.walk()],
        "mailbox": [_message(message) for message in waiting if _is_mail(message)],
    }
    return replace(system.root.instance.snapshot(), extra={"host": host})


def _is_mail(message: Message) -> bool:
    """The last word of a timer, service or child is not saved: that says it again."""
    ticket, target = message.ticket, message.target
    if message.event is None or not target.live or target.instance is None:
        return False
    return ticket is None or (ticket.live and not message.last)


def _actor(actor: Actor) -> dict[str, Any]:
    timers = actor._timers._timers.values() if actor._timers else ()
    services = actor._services.pending.values() if actor._services else ()
    row = {
        "spawn": actor._spawn and _payload(actor._spawn),
        "snapshot": actor.parent
        and actor.instance
        and actor.instance.snapshot().to_dict(),
        "timers": [
            {"id": t.id, "event": t.event, "deadline": t.deadline} for t in timers
        ],
        "services": [_payload(effect) for effect in services],
        "spawned": actor._spawned,
        "restarts": actor._restarts,
        "restartAt": actor._backoff and actor._backoff[0],
        "error": actor._error and repr(actor._error),
    }
    kept = {
        key: value
        for key, value in row.items()
        if value or (key == "restartAt" and value == 0)
    }
    return {"path": list(actor.path), **kept}


def _payload(effect: BuiltinEffect) -> Any:
    return effect.to_envelope()["payload"]


def _message(message: Message) -> dict[str, Any]:
    instance, event = message.target.instance, message.event
    assert instance is not None and event is not None
    row: dict[str, Any] = {"to": list(message.target.path), "event": event}
    if message.sender is not None:
        row["from"] = list(message.sender.path)
    if message.data is not None:
        try:
            row["data"] = payload_codec(instance._machine._chart, event).encode(
                message.data
            )
        except Exception as error:
            raise SnapshotError(
                f"the data of the waiting event {event!r} cannot be saved; declare its "
                f"type in the chart's events ({error})"
            ) from error
    return row


def restore(system: ActorSystem, snapshot: Snapshot, catch_up: bool) -> None:
    """Rebuild beneath a restored top instance. If it raises, nothing is left running."""
    assert system.root.instance is not None
    host = snapshot.extra.get("host")
    if host is None:  # an instance's own snapshot: its work starts over
        system.absorb(system.root.instance.resume_effects())
        return
    version = host.get("version") if isinstance(host, dict) else None
    if type(version) is int and version != HOST_VERSION:
        message = f"the host in the snapshot has version {version}; this runtime reads {HOST_VERSION}"
        raise SnapshotVersionError(message, got=version, want=HOST_VERSION)
    try:
        shift = 0 if catch_up else system.clock.now() - _typed(host["takenAt"], int)
        _rebuild(system, host, shift)
    except Exception as error:
        system.close()
        system._jobs.clear()
        if isinstance(error, SnapshotError):
            raise
        problem = f"it has no {error}" if type(error) is KeyError else error
        raise SnapshotError(
            f"the host in the snapshot cannot be restored: {problem}"
        ) from error


def _typed(value: Any, *types: type) -> Any:
    if type(value) not in types:
        raise TypeError(f"{value!r:.60} is not of type {types[0].__name__}")
    return value


def _rebuild(system: ActorSystem, host: dict[str, Any], shift: int) -> None:
    actors: dict[tuple[str, ...], Actor] = {}
    rows = [
        (tuple(_typed(row["path"], list)), row) for row in _typed(host["actors"], list)
    ]
    for path, row in rows:
        if path in actors or (path and path[:-1] not in actors):
            raise ValueError(f"the actor {list(path)} is out of place")
        actors[path] = actor = (
            _child(system, actors[path[:-1]], row) if path else system.root
        )
        actor._spawned = _typed(row.get("spawned", 0), int)
        actor._restarts = _typed(row.get("restarts", 0), int)
    for row in _typed(host["mailbox"], list):
        target, event = actors[tuple(row["to"])], _typed(row["event"], str, int)
        data = row.get("data")
        if data is not None and target.instance is not None:
            data = payload_codec(target.instance._machine._chart, event).decode(data)
        sender = actors.get(tuple(row["from"])) if "from" in row else None
        system._enqueue(target, Message(event, data, sender=sender))
    timers = [
        (actors[path], timer) for path, row in rows for timer in row.get("timers", ())
    ]
    for actor, timer in timers:
        id, event = _typed(timer["id"], str), _typed(timer["event"], str, int)
        actor._scheduler().arm(id, event, _typed(timer["deadline"], int) + shift)
    for path, row in rows:
        actor = actors[path]
        for payload in row.get("services", ()):
            actor._runner().absorb([StartService.from_payload(payload)])
        if path and "restartAt" in row:
            system._start_at(actor, _typed(row["restartAt"], int) + shift)
        elif path and actor.instance is None:
            actor._error = RecordedError(_typed(row["error"], str))
            system._tell_parent(actor, actor._error)
        else:
            system._finish_if_done(actor)


def _child(system: ActorSystem, parent: Actor, row: dict[str, Any]) -> Actor:
    spawn = SpawnActor.from_payload(row["spawn"])
    assert isinstance(spawn, SpawnActor)
    actor = system._adopt(parent, spawn)
    if "snapshot" in row:
        actor.instance = system._kind(actor).machine.restore(
            Snapshot.from_dict(row["snapshot"])
        )
    return actor
