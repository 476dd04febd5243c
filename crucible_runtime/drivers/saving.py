"""An actor system in a snapshot, and back.

It is the top instance's ordinary snapshot with one more key, `host`, so `Machine.restore`
and the Go kernel can still read it. Actors are listed flat, parents first.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ..effects import (
    RELAY,
    BuiltinEffect,
    SendEvent,
    SpawnActor,
    SpawnAll,
    StartService,
)
from ..errors import SnapshotError, SnapshotVersionError
from ..frozen import thaw
from ..saving.envelopes import BuiltinCodec
from ..saving.payloads import payload_codec
from ..snapshot import Snapshot
from .actor import Actor
from .actors import ActorSystem
from .driver import Message
from .errors import RecordedError, read_error, text_of, write_error
from .joins import End, Join
from .mail import mail
from .remote import Remote
from .scheduler import Timer

HOST_VERSION = 1


def capture(system: ActorSystem) -> Snapshot:
    assert system.root.instance is not None
    host = {
        "version": HOST_VERSION,
        "takenAt": system.clock.now(),
        "actors": [actor_row(actor) for actor in system.root.walk()],
        "mailbox": list(filter(None, map(_waiting, system._inner))),
        "outside": list(filter(None, map(_waiting, system._outer.copy()))),
    }
    return replace(system.root.instance.snapshot(), extra={"host": host})


def _waiting(message: object) -> dict[str, Any] | None:
    """A timer that is due, or a child that has ended, only keeps its place in the queue."""
    if not isinstance(message, Message) or not message.target._live:
        return None
    ticket, to = message.ticket, list(message.target.path)
    if message.target.instance is None or (ticket is not None and not ticket._live):
        return None
    if isinstance(ticket, Timer):
        return {"to": to, "timer": ticket.id}
    if isinstance(ticket, Actor) and message.last:
        return {"to": to, "ended": ticket.id}
    is_outcome = ticket is not None and message.last  # its service will be called again
    return None if is_outcome or message.event is None else _message(message)


def actor_row(actor: Actor) -> dict[str, Any]:
    timers = actor._timers._timers.values() if actor._timers else ()
    services = actor._services.pending.values() if actor._services else ()
    row = {
        "spawn": actor._spawn and _payload(actor._spawn),
        "snapshot": actor.parent
        and actor.instance
        and actor.instance.snapshot().to_dict(),
        "remote": actor._peer is not None,
        "timers": list(map(_timer, timers)),
        "services": [_payload(effect) for effect in services],
        "spawned": actor._spawned,
        "restarts": actor._restarts,
        "restartAt": actor._backoff and actor._backoff[0],
        "joins": [_join(join) for join in (actor._joins or {}).values()],
        **_end(actor, End(None, actor._error, actor._last)),
    }
    kept = {
        key: value
        for key, value in row.items()
        if value or (key == "restartAt" and value == 0)
    }
    return {"path": list(actor.path), **kept}


def _join(join: Join) -> dict[str, Any]:
    ends = [{"key": key, **_end(join.owner, end)} for key, end in join.ends.items()]
    return {
        "spawn": _payload(join.effect),
        "ends": [] if join.decided else ends,
        "decided": join.decided,
        "due": join.due,
    }


def _end(actor: Actor, end: End) -> dict[str, Any]:
    """A child that reached a final state is saved whole, so its output keeps its type."""
    if end.written is not None:
        return {"result": end.written}
    if end.last is not None:
        return {"last": end.last.snapshot().to_dict()}
    if end.error is None:
        return {}
    return {"error": write_error(end.error, text_of(actor._system._hidden(end.error)))}


def _timer(timer: Timer) -> dict[str, Any]:
    row = {"id": timer.id, "event": timer.event, "deadline": timer.deadline}
    return row if timer.data is None else {**row, "data": thaw(timer.data)}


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
        except Exception as error:  # noqa: BLE001
            cause = message.target._system._hidden(error, message.data)
            raise SnapshotError(
                f"the data of the waiting event {event!r} cannot be saved; declare its "
                f"type in the chart's events ({cause})"
            ) from cause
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
        for queue in (system._jobs, system._inner, system._outer):
            queue.clear()
        if isinstance(error, SnapshotError):
            raise
        cause = system._hidden(error, host)
        problem = f"it has no {cause}" if type(error) is KeyError else cause
        raise SnapshotError(
            f"the host in the snapshot cannot be restored: {problem}"
        ) from cause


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
    for path, row in rows:
        _resume(system, actors[path], row, shift)
    told = set()
    for key in ("mailbox", "outside"):
        for row in _typed(host[key], list):
            target = actors[tuple(row["to"])]
            if "ended" in row:
                told.add(child := target._children[row["ended"]])
                _tell_of_end(system, child)
                continue
            message = _read_message(target, row, actors)
            message.target = target
            if key == "mailbox":
                system._enqueue(target, message)
            else:
                system._outer.append(message)
    for actor in actors.values():  # only if it was saved from inside its last step
        if actor not in told:
            _tell_of_end(system, actor)
        for join in (actor._joins or {}).values():
            if join.due:
                join.review_later()


def _resume(system: ActorSystem, actor: Actor, row: dict[str, Any], shift: int) -> None:
    for timer in row.get("timers", ()):
        id, event = _typed(timer["id"], str), _typed(timer["event"], str, int)
        deadline = _typed(timer["deadline"], int) + shift
        data = thaw(timer.get("data"))  # what cannot be saved again is refused now
        if event == RELAY:
            BuiltinCodec(SendEvent).decode(data)
        actor._scheduler()._arm(id, event, deadline, data)
    for payload in row.get("services", ()):
        actor._runner().absorb([BuiltinCodec(StartService).decode(payload)])
    for saved in row.get("joins", ()):
        _resume_join(actor, saved)
    if actor.instance is None and "restartAt" in row:
        system._start_at(actor, _typed(row["restartAt"], int) + shift)
    elif actor.instance is None and "remote" in row:
        system._rejoin(actor)
    elif actor.instance is None:
        assert actor.parent is not None
        _, error, actor._last, _ = _read_end(actor.parent, actor.src, row)
        actor._error = error or RecordedError("its output could not be worked out")


def _resume_join(owner: Actor, row: dict[str, Any]) -> None:
    join = Join(owner, BuiltinCodec(SpawnAll).decode(row["spawn"]))
    join.decided, join.due = _typed(row["decided"], bool), _typed(row["due"], bool)
    for end in _typed(row["ends"], list):
        src = join.spawns[end["key"]].src["name"]
        join.note(end["key"], _read_end(owner, src, end))
    owner._joins = {**(owner._joins or {}), join.effect.id: join}


def _read_end(parent: Actor, src: str, row: dict[str, Any]) -> End:
    if "result" in row:
        if not isinstance(remote := parent._system._actors.get(src), Remote):
            raise LookupError(f"the child machine {src!r} ran on another node")
        return End(remote._read_result(row["result"]), None, None, row["result"])
    if "last" not in row:
        return End(None, read_error(_typed(row["error"], dict)), None)
    kind = parent._system._kind(parent, src)
    return kind._end(kind.machine.restore(Snapshot.from_dict(row["last"])))


def _tell_of_end(system: ActorSystem, actor: Actor) -> None:
    if actor._error is not None:
        system._tell_parent(actor, actor._error)
    else:
        system._finish_if_done(actor)


def _read_message(
    target: Actor, row: dict[str, Any], actors: dict[tuple[str, ...], Actor]
) -> Message:
    if "timer" in row:
        return target._scheduler()._timers[row["timer"]].message()
    event, data = _typed(row["event"], str, int), row.get("data")
    if data is not None and target.instance is not None:
        data = payload_codec(target.instance._machine._chart, event).decode(data)
    sender = actors.get(tuple(row["from"])) if "from" in row else None
    return mail(target, event, data, sender)


def _child(system: ActorSystem, parent: Actor, row: dict[str, Any]) -> Actor:
    spawn = BuiltinCodec(SpawnActor).decode(row["spawn"])
    actor = system._adopt(parent, spawn)
    if "snapshot" in row:
        actor.instance = system._kind(parent, actor.src).machine.restore(
            Snapshot.from_dict(row["snapshot"])
        )
    return actor
