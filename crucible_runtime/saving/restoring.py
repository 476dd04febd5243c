"""From an instance to a snapshot, and back."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, TypeVar

from ..blueprint import Blueprint
from ..effects import ScheduleAfter, SpawnActor, SpawnAll, StartService
from ..errors import (
    IllegalConfigurationError,
    SnapshotError,
    SnapshotVersionError,
    UnknownStateError,
)
from ..event import Name
from ..instance import Instance
from ..machine import Machine, Options
from ..snapshot import Pending, Snapshot, Status, check_version
from ..topology import Node
from .resuming import starts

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
    traces = getattr(instance, "_traces", None)
    return Snapshot(
        machine=chart.name,
        configuration=instance.configuration,
        context=instance._context,
        history_shallow=shallow,
        history_deep=deep,
        status=Status.DONE if instance.done else Status.RUNNING,
        pending=_pending(instance),
        traces=instance.history,
        history_limit=0 if traces is None else traces.maxlen,
        machine_id=chart.id,
        machine_version=chart.version,
        _codec=instance._machine.codec,
        _sensitive=chart.sensitive,
    )


def _pending(instance: Instance[Any, Any, Any]) -> Pending:
    timers, services, actors = [], [], []
    for effect in starts(instance):
        if isinstance(effect, ScheduleAfter):
            timers.append(effect.id)
        elif isinstance(effect, StartService):
            services.append(effect.id)
        elif isinstance(effect, SpawnActor):
            actors.append(effect.id)
        elif isinstance(effect, SpawnAll):
            actors += [effect._id_of(child["key"]) for child in effect.children]
    return Pending(tuple(timers), tuple(services), tuple(actors))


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
    try:
        config = chart.encode(snapshot.configuration)
    except (UnknownStateError, IllegalConfigurationError) as error:
        raise SnapshotError(
            f"the snapshot's configuration does not fit: {error}"
        ) from error
    instance = machine._at(
        config, _history_of(chart, snapshot), _context_of(machine, snapshot)
    )
    if not (options or snapshot.history_limit or snapshot.traces):
        return instance
    from ..observing.observe import observed

    kept: Options = {"history": snapshot.history_limit or len(snapshot.traces)}
    return observed(instance, snapshot.traces, **(kept | options))


def _context_of(machine: Machine[Any, Any, C], snapshot: Snapshot) -> C:
    if snapshot._codec is not None:  # never serialised, so it is the context itself
        context: C = snapshot.context
        return context
    try:
        context = machine.codec.decode(snapshot.context)
        if "data" in machine._chart.traits:
            from .bookkeeping import check_data_model

            check_data_model(context)
        return context
    except Exception as error:  # noqa: BLE001
        cause: BaseException = error
        if paths := machine._chart.sensitive:
            from ..observing.redaction import Secrets

            # All of it, since a codec may save a field under any key.
            cause = Secrets(paths).add(snapshot.context).hide(error)
        raise SnapshotError(
            f"the snapshot's context does not fit machine {machine.name!r}: {cause}"
        ) from cause


def _history_of(chart: Blueprint, snapshot: Snapshot) -> int:
    """Entries for states that have no history child are ignored: Go writes them.

    So is a record that the chart no longer has a place for. Its default then applies.
    """
    topology, history = chart.topology, 0
    if not (snapshot.history_deep or snapshot.history_shallow):
        return history
    for owner in topology.owners:
        with suppress(UnknownStateError, IllegalConfigurationError):
            if bits := _recorded(chart, owner, snapshot):
                shift, _ = owner.record or (0, 0)
                history |= topology.record_of(owner, bits) << shift
    return history


def _recorded(chart: Blueprint, owner: Node, snapshot: Snapshot) -> int:
    key = str(owner.name)
    if key in snapshot.history_deep and _keeps_leaves(chart, owner):
        return chart.encode(snapshot.history_deep[key], owner)
    for child in owner.children:
        if child.name == snapshot.history_shallow.get(key):
            return chart.topology.place(owner, [child])
    return 0
