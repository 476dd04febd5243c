"""The saved state of a tree of machines between two steps, as JSON values.

It is the instance's snapshot. `actors` has the rows of a host's snapshot, unless there is
no timer, service or child; `keys` has the idempotency key of each service in flight. The
charts' versions are left out, so that a new one does not by itself change a digest.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..drivers import saving
from ..drivers.actor import Actor
from ..drivers.actors import ActorSystem
from ..drivers.services import Run
from ..json_values import copy_json
from ..snapshot import Snapshot
from .journal import Json

_UNSAVED = ("current", "machineId", "machineVersion", "snapshotVersion")


def state_of(system: ActorSystem, services: Mapping[str, tuple[Actor, Run]]) -> Json:
    root = system.root
    assert root.instance is not None
    state = _bare(root.instance.snapshot().to_dict())
    has_timers = root._timers is not None and root._timers._timers
    if has_timers or services or root._children or root._joins or root._spawned:
        rows = state["actors"] = list(map(saving.actor_row, root.walk()))
        for row in rows:
            ends = [end for join in row.get("joins", ()) for end in join["ends"]]
            for owner, key in [(row, "snapshot"), *[(e, "last") for e in (row, *ends)]]:
                if key in owner:
                    _bare(owner[key])
        state["actors"] = copy_json(rows)
    if services:
        state["keys"] = {
            key: [list(actor.path), run.effect.id]
            for key, (actor, run) in services.items()
        }
    return state


def _bare(snapshot: Json) -> Json:
    for key in _UNSAVED:
        snapshot.pop(key, None)
    return snapshot


def snapshot_of(state: Json, at: int, version: str = "") -> Snapshot:
    """One that `Machine.restore` and `Host.restore` take. It shares nothing with `state`."""
    document: dict[str, Any] = copy_json(state)
    document.pop("keys", None)
    document["host"] = {
        "version": saving.HOST_VERSION,
        "takenAt": at,
        "actors": document.pop("actors", [{"path": []}]),
        "mailbox": [],
        "outside": [],
    }
    return Snapshot.from_dict({**document, "machineVersion": version})
