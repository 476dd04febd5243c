"""The saved state of a tree of machines between two steps, as JSON values.

It is the instance's snapshot. `actors` has the rows of a host's snapshot, unless there is
no timer, service or child; `keys` has the idempotency key of each service in flight. The
charts' versions are left out, so that a new one does not by itself change a digest; so are
traces, whose wording is no part of any format.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..drivers import saving
from ..drivers.actor import Actor
from ..drivers.actors import ActorSystem
from ..drivers.services import Run
from ..instance import Instance
from ..saving.codec import JsonCodec
from ..saving.json_values import copy_json
from ..snapshot import Snapshot
from .frames import Frames, bare
from .journal import Json
from .values import has_fields, untyped

_SNAPSHOT_VERSION, _HOST_VERSION = 1000, 1
"""What a state of the journal's format 1 is, whatever snapshots come to be."""


def state_of(
    system: ActorSystem, services: Mapping[str, tuple[Actor, Run]], frames: Frames
) -> Json:
    root = system.root
    assert root.instance is not None
    for actor in root.walk() if root._children else (root,):
        if actor.instance is not None and type(actor.instance._context) is not dict:
            check_typed(actor.instance)
    state, _ = frames.state_of(root.instance)
    has_timers = root._timers is not None and root._timers._timers
    if has_timers or services or root._children or root._joins or root._spawned:
        rows = state["actors"] = list(map(saving.actor_row, root.walk()))
        for row in rows:
            ends = [end for join in row.get("joins", ()) for end in join["ends"]]
            for owner, key in [(row, "snapshot"), *[(e, "last") for e in (row, *ends)]]:
                if key in owner:
                    bare(owner[key])
        state["actors"] = copy_json(rows)
    if services:
        state["keys"] = {
            key: [list(actor.path), run.effect.id]
            for key, (actor, run) in services.items()
        }
    return state


def check_typed(instance: Instance[Any, Any, Any]) -> None:
    """Else an assign's record would turn into a dict at the next checkpoint."""
    machine, context = instance._machine, instance._context
    codec = machine.codec
    is_plain = type(codec) is JsonCodec and codec.context_type is None
    if is_plain and has_fields(type(context)):
        raise untyped(machine.name, context)


def snapshot_of(state: Json, at: int, version: str = "") -> Snapshot:
    """One that `Machine.restore` and `Host.restore` take. It shares nothing with `state`."""
    document: dict[str, Any] = copy_json(state)
    document.pop("keys", None)
    document["host"] = {
        "version": _HOST_VERSION,
        "takenAt": at,
        "actors": document.pop("actors", [{"path": []}]),
        "mailbox": [],
        "outside": [],
    }
    versions = {"snapshotVersion": _SNAPSHOT_VERSION, "machineVersion": version}
    return Snapshot.from_dict(document | versions)
