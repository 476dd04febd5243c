"""From an instance to a snapshot, and back."""

from __future__ import annotations

from typing import Any, TypeVar

from .blueprint import Blueprint
from .effects import ScheduleAfter, SpawnActor, StartService
from .errors import (
    IllegalConfigurationError,
    SnapshotError,
    SnapshotVersionError,
    UnknownStateError,
)
from .event import Name
from .instance import Instance
from .machine import Machine, Options
from .snapshot import Pending, Snapshot, Status, check_version
from .topology import Node

S = TypeVar("S", bound=Name)
E = TypeVar("E", bound=Name)
C = TypeVar("C")


def capture(instance: Instance[Any, Any, Any]) -> Snapshot:
    chart = instance._machine._chart
    topology = chart.topology
    shallow, deep = {}, {}
    for owner in topology.owners if instance._history else ():
        shift, mask = owner.record or (0, 0)
        if record := instance._history >> shift & mask:
            bits, key = topology.bits_of(owner, record), str(owner.name)
            shallow[key] = topology.beneath(owner, bits)[0].name
            if _keeps_leaves(chart, owner):
                deep[key] = tuple(leaf.name for leaf in topology.leaves(owner, bits))
    starts = instance.resume_effects()
    traces = getattr(instance, "_traces", None)
    return Snapshot(
        machine=chart.name,
        configuration=instance.configuration,
        context=instance._context,
        history_shallow=shallow,
        history_deep=deep,
        status=Status.DONE if instance.done else Status.RUNNING,
        pending=Pending(
            tuple([e.id for e in starts if isinstance(e, ScheduleAfter)]),
            tuple([e.id for e in starts if isinstance(e, StartService)]),
            tuple([e.id for e in starts if isinstance(e, SpawnActor)]),
        ),
        traces=instance.history,
        history_limit=0 if traces is None else traces.maxlen,
        machine_id=chart.id,
        machine_version=chart.version,
        codec=instance._machine.codec,
    )


def _keeps_leaves(chart: Blueprint, owner: Node) -> bool:
    inside = chart.states[owner.index : owner.end]
    return any(node.kind == "deep" and node.parent is owner for node in inside)


def restore(
    machine: Machine[S, E, C],
    snapshot: Snapshot,
    require_version: bool,
    options: Options,
) -> Instance[S, E, C]:
    if not isinstance(snapshot, Snapshot):
        raise SnapshotError(
            f"restore takes a Snapshot, not a {type(snapshot).__name__}: read it with "
            "Snapshot.from_json or Snapshot.from_dict"
        )
    chart = machine._chart
    check_version(snapshot.snapshot_version)
    if snapshot.machine != chart.name:
        raise SnapshotError(
            f"the snapshot is of machine {snapshot.machine!r}, not of {chart.name!r}"
        )
    if require_version and snapshot.machine_version != chart.version:
        raise SnapshotVersionError(
            f"the snapshot is of version {snapshot.machine_version!r} of machine "
            f"{chart.name!r}, not of version {chart.version!r}",
            got=snapshot.machine_version,
            want=chart.version,
        )
    part = "configuration"
    try:
        config = chart.encode(snapshot.configuration)
        part = "history"
        history = _history_of(chart, snapshot)
    except (UnknownStateError, IllegalConfigurationError) as error:
        raise SnapshotError(f"the snapshot's {part} does not fit: {error}") from error
    instance = machine._at(config, history, _context_of(machine, snapshot))
    if not (options or snapshot.history_limit or snapshot.traces):
        return instance
    from .observe import observed

    kept: Options = {"history": snapshot.history_limit or len(snapshot.traces)}
    return observed(instance, snapshot.traces, **(kept | options))


def _context_of(machine: Machine[Any, Any, C], snapshot: Snapshot) -> C:
    if snapshot.codec is not None:  # never serialised, so it is the context itself
        context: C = snapshot.context
        return context
    try:
        return machine.codec.decode(snapshot.context)
    except Exception as error:
        raise SnapshotError(
            f"the snapshot's context does not fit machine {machine.name!r}: {error}"
        ) from error


def _history_of(chart: Blueprint, snapshot: Snapshot) -> int:
    """Entries for states that have no history child are ignored: Go writes them."""
    topology, history = chart.topology, 0
    if not (snapshot.history_deep or snapshot.history_shallow):
        return history
    for owner in topology.owners:
        key = str(owner.name)
        if key in snapshot.history_deep and _keeps_leaves(chart, owner):
            bits = chart.encode(snapshot.history_deep[key], owner)
        elif key in snapshot.history_shallow:
            child = chart.node(snapshot.history_shallow[key])
            if child not in owner.children:
                raise IllegalConfigurationError(
                    f"{child.name!r} is not a child of {owner.name!r}"
                )
            bits = topology.place(child)
        else:
            continue
        shift, _ = owner.record or (0, 0)
        history |= topology.record_of(owner, bits) << shift
    return history
