"""Instances in a store, as the JSON values that `--format json` prints. It prints nothing."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from crucible_runtime import CrucibleError
from crucible_runtime.drivers.errors import read_error
from crucible_runtime.durable import DamageError, StoreError, UnknownInstanceError
from crucible_runtime.durable.errors import shown
from crucible_runtime.durable.journal import (
    Json,
    Record,
    Stretch,
    find,
    history,
    read,
)
from crucible_runtime.durable.stores import Ref, Store, Task
from crucible_runtime.durable.writing import EFFECT, SERVICE
from crucible_runtime.snapshot import Status

from .hiding import Veil
from .times import iso, time_text


def reason(error: Exception) -> str:
    """Only our own errors are sure not to quote a sensitive value."""
    if isinstance(error, CrucibleError):
        return str(error)
    return f"what is stored cannot be read ({type(error).__name__})"


def summaries(
    store: Store, machine: str | None, state: str | None, report: Callable[[str], None]
) -> Iterator[Json]:
    """By id. An instance that cannot be read is reported, and the others follow."""
    refs: list[Ref] = []
    try:
        for ref in store.refs():
            if machine in (None, ref.machine):
                refs.append(ref)
    except DamageError as error:
        report(f"{error}; the list is incomplete")
    for ref in sorted(refs):
        try:
            stretch = read(store, ref.id)
            row = _summary(stretch, stretch.state())
            if state is not None and state not in map(str, row["configuration"]):
                continue
            aside = [_kind(t) for t in store.tasks(stretch.ref) if t.due is None]
        except UnknownInstanceError:  # deleted meanwhile
            continue
        except Exception as error:
            if type(error) is StoreError:  # of the whole store, so it is said once
                raise
            text, id = reason(error), shown(ref.id)
            report(text if id in text else f"instance {id}: {text}")
            continue
        yield {**row, "setAside": aside}


def details(store: Store, id: str, step: int | None, reveal: bool) -> Json:
    """A store has only the present of tasks, so for an earlier step they are None."""
    stretch = read(store, id, step)
    latest = stretch if step is None else _latest(store, id)
    veil = _veil(reveal, stretch, latest or _last_checkpoint(store, id))
    state = stretch.state()
    is_latest = latest is not None and latest.step == stretch.step
    tasks = store.tasks(stretch.ref) if is_latest else []
    actors = state.get("actors", [])
    waiting = [t for t in tasks if t.name.startswith(EFFECT) and t.due is not None]
    aside = [_set_aside(task, veil) for task in tasks if task.due is None]
    return {
        **_summary(stretch, state),
        "version": stretch.checkpoint.version or None,
        "started": time_text(stretch.checkpoint.born),
        "context": veil.context(state["context"]),
        "timers": list(_timers(actors, veil)),
        "services": list(_services(state, tasks, veil)),
        "children": [_child(actor, veil) for actor in actors if actor["path"]],
        "effects": [_waiting(task, veil) for task in waiting] if is_latest else None,
        "setAside": aside if is_latest else None,
    }


def steps(store: Store, id: str, first: int | None, reveal: bool) -> Iterator[Json]:
    """From `first`, which must be there; or else from the earliest that is kept."""
    if first is not None:
        read(store, id, first)
    return _steps(store, id, history(store, id, first or 0), reveal)


def _steps(
    store: Store, id: str, records: Iterator[Record], reveal: bool
) -> Iterator[Json]:
    latest, veil = _last_checkpoint(store, id), None
    for record in records:
        if veil is None or (record.kind == "migration" and not veil.hides):
            veil = _veil(reveal, read(store, id, record.step), latest)
        yield {
            "step": record.step,
            "time": iso(record.time),
            "kind": record.kind,
            "event": record.event,
            "data": veil.data(record.data),
            "actor": list(record.actor),
            "configuration": list(record.configuration),
            "effects": [_effect(effect, veil) for effect in record.effects],
        }


def _latest(store: Store, id: str) -> Stretch | None:
    """Damage does not hide the steps before it."""
    with suppress(DamageError):
        return read(store, id)
    return None


def _last_checkpoint(store: Store, id: str) -> Stretch | None:
    with suppress(DamageError):
        return read(store, id, find(store, id).step)
    return None


def _veil(reveal: bool, *stretches: Stretch | None) -> Veil:
    """A path that the chart has marked since is hidden in the past as well."""
    marked = [path for s in stretches if s for path in s.checkpoint.sensitive]
    hides = any(s.checkpoint.has_secrets for s in stretches if s)
    return Veil() if reveal else Veil(tuple(marked), hides)


def _summary(stretch: Stretch, state: Json) -> Json:
    return {
        "id": stretch.ref.id,
        "machine": stretch.ref.machine,
        "configuration": list(state["configuration"]),
        "step": stretch.step,
        "changed": time_text(stretch.at),
        "done": state["status"] != Status.RUNNING,
    }


def _timers(actors: list[Json], veil: Veil) -> Iterator[Json]:
    for actor in actors:
        for timer in actor.get("timers", ()):
            yield {
                "id": timer["id"],
                "actor": actor["path"],
                "event": timer["event"],
                "deadline": time_text(timer["deadline"]),
                "data": veil.data(timer.get("data")),
            }


def _services(state: Json, tasks: list[Task], veil: Veil) -> Iterator[Json]:
    keys = {(tuple(path), id): key for key, (path, id) in state.get("keys", {}).items()}
    named = {task.name: task for task in tasks}
    for actor in state.get("actors", ()):
        for service in actor.get("services", ()):
            key = keys[tuple(actor["path"]), service["id"]]
            yield {
                "name": service["src"]["name"],
                "actor": actor["path"],
                "id": key,
                "input": veil.data(service.get("input")),
                **_tries(named.get(SERVICE + key), veil),
            }


def _child(actor: Json, veil: Veil) -> Json:
    """One that has failed, or waits to be restarted, has no snapshot."""
    snapshot = actor.get("snapshot") or actor.get("last") or {}
    return {
        "actor": actor["path"],
        "machine": snapshot.get("machine", actor["spawn"]["src"]["name"]),
        "configuration": snapshot.get("configuration", []),
        "done": bool(snapshot.get("status")),
        "context": veil.data(snapshot.get("context")),
        "restart": time_text(actor.get("restartAt")),
        "error": veil.error(
            repr(read_error(actor["error"])) if "error" in actor else None
        ),
    }


def _waiting(task: Task, veil: Veil) -> Json:
    body: Json = {}
    with suppress(ValueError):  # its error says so, once a runner has tried it
        body = json.loads(task.body)
    return {
        "id": body.get("id"),
        "step": body.get("step"),
        "effect": _effect(body["effect"], veil) if "effect" in body else None,
        **_tries(task, veil),
    }


def _set_aside(task: Task, veil: Veil) -> Json:
    row = {"kind": _kind(task), **_waiting(task, veil)}
    del row["due"]
    return row


def _kind(task: Task) -> str:
    return task.name.partition(":")[0]


def _tries(task: Task | None, veil: Veil) -> Json:
    if task is None:
        return dict.fromkeys(("attempts", "due", "error"))
    error = veil.error(task.error)
    return {"attempts": task.attempts, "due": time_text(task.due), "error": error}


def _effect(written: Mapping[str, Any], veil: Veil) -> Json:
    """It was written as an envelope, as a class with its fields, or as plain JSON."""
    if "kind" in written:
        return {"type": written["kind"], "value": veil.data(written.get("payload"))}
    return {"type": written.get("class"), "value": veil.data(written["value"])}
