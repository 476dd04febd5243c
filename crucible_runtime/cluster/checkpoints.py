"""A host's snapshot with the charts that it was made under, so it can be judged elsewhere."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Unpack, overload

from ..drivers import saving
from ..drivers.actor import Actor, Child
from ..drivers.actors import ActorSystem
from ..drivers.clock import FakeClock
from ..drivers.host import Host
from ..drivers.hosting import Hosting, HostOptions
from ..drivers.kinds import Actors, AnyMachine, check_invoked, kind_of
from ..drivers.remote import Remote
from ..errors import SnapshotError, SnapshotVersionError
from ..evolution import compare
from ..snapshot import Snapshot
from .errors import IncompatibleChartError, WireError
from .wire import Json, dumps, shaped

if TYPE_CHECKING:
    from ..drivers.async_host import AsyncHost

AnyHost: TypeAlias = "Host[Any, Any, Any] | AsyncHost[Any, Any, Any]"
H = TypeVar("H", bound=AnyHost)

VERSION = 1


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """A host's snapshot, with the charts that it was taken under."""

    snapshot: Snapshot = field(repr=False)
    """The host's: the tree of actors, their deadlines, services and mailboxes."""
    charts: Mapping[tuple[str, ...], str] = field(repr=False)
    """The IR of each machine in it, by the names that lead to it from the top."""

    def to_dict(self) -> Json:
        charts = [{"of": list(of), "chart": text} for of, text in self.charts.items()]
        snapshot = self.snapshot.to_dict()
        return {"checkpointVersion": VERSION, "snapshot": snapshot, "charts": charts}

    def to_json(self) -> str:
        return dumps(self.to_dict())

    @classmethod
    def from_dict(cls, document: Json) -> Checkpoint:
        try:
            version = shaped(document, {"checkpointVersion": int})["checkpointVersion"]
            if version != VERSION:
                text = f"the checkpoint has version {version}; this runtime reads {VERSION}"
                raise SnapshotVersionError(text, got=version, want=VERSION)
            shaped(document, {"snapshot": dict, "charts": list})
            rows = [shaped(r, {"of": list, "chart": str}) for r in document["charts"]]
        except WireError as error:
            raise SnapshotError(f"this is not a checkpoint: {error}") from None
        charts = {tuple(map(str, row["of"])): row["chart"] for row in rows}
        return cls(Snapshot.from_dict(document["snapshot"]), charts)

    @classmethod
    def from_json(cls, text: str | bytes) -> Checkpoint:
        try:
            document = json.loads(text)
        except (ValueError, RecursionError):
            raise SnapshotError("this is not a checkpoint: it is not JSON") from None
        return cls.from_dict(document)


def capture(host: AnyHost, *, snapshot: Snapshot | None = None) -> Checkpoint:
    """Of one moment between two steps: now, or that of one of its snapshots. It runs on."""
    if not isinstance(host, Hosting):
        raise TypeError(f"capture takes a Host or an AsyncHost, not {host!r:.80}")
    if snapshot is None:
        snapshot = host.snapshot()
    elif "host" not in snapshot.extra:
        raise SnapshotError("that snapshot is an instance's: give one of the host's")
    kinds = _kinds(snapshot, host.instance.machine, host._system._actors)
    charts = {of: k.machine.to_json() for of, k, _ in kinds if isinstance(k, Child)}
    return Checkpoint(Snapshot.from_json(snapshot.to_json()), charts)


@overload
def restore(
    checkpoint: Checkpoint, machine: AnyMachine, **options: Unpack[HostOptions]
) -> Host[Any, Any, Any]: ...


@overload
def restore(
    checkpoint: Checkpoint,
    machine: AnyMachine,
    *,
    host: type[H],
    **options: Unpack[HostOptions],
) -> H: ...


def restore(
    checkpoint: Checkpoint,
    machine: AnyMachine,
    *,
    host: type[Any] = Host,
    **options: Unpack[HostOptions],
) -> Any:
    """A new host that goes on from there. Timers keep their deadlines."""
    check(checkpoint, machine, options.get("actors") or {})
    return host.restore(machine, checkpoint.snapshot, catch_up=True, **options)


def check(checkpoint: Checkpoint, machine: AnyMachine, actors: Actors) -> None:
    """Raise `IncompatibleChartError` unless these machines can take over."""
    found: list[str] = []
    try:
        kinds = {
            (of, far): k for of, k, far in _kinds(checkpoint.snapshot, machine, actors)
        }
    except (LookupError, TypeError, AttributeError):
        raise SnapshotError("the checkpoint's tree of actors is malformed") from None
    for (of, is_remote), kind in kinds.items():
        name = f"child {'/'.join(of)!r}" if of else f"machine {machine.name!r}"
        if kind is None:
            found.append(f"{name}: there is no such machine here")
        elif is_remote != isinstance(kind, Remote):
            was = "on another node" if is_remote else "beside its parent"
            found.append(f"{name}: it ran {was}, and would not here")
        elif of not in checkpoint.charts and not is_remote:
            raise SnapshotError(f"the checkpoint lacks the chart of {name}")
        elif isinstance(kind, Child):
            old, new = checkpoint.charts[of], kind.machine.to_json()
            changes = () if old == new else compare(old, new, child=bool(of)).changes
            found += [f"{name}: {change}" for change in changes if change.breaking]
    if found:
        error = IncompatibleChartError(
            "\n  ".join(["the checkpoint cannot be restored here:", *found])
        )
        error.reasons = tuple(found)
        raise error


def rehearse(checkpoint: Checkpoint, machine: AnyMachine, actors: Actors) -> None:
    """Raise what `restore` would, while no service, timer or handler runs."""
    check(checkpoint, machine, actors)
    instance = machine.restore(checkpoint.snapshot)
    system = _Rehearsal(instance, actors, clock=FakeClock())
    check_invoked(system._machines, actors)
    saving.restore(system, checkpoint.snapshot, True)


class _Rehearsal(ActorSystem):
    def _rejoin(self, actor: Actor) -> None:
        """A move brings its links along."""


def _kinds(
    snapshot: Snapshot, machine: AnyMachine, actors: Actors
) -> Iterator[tuple[tuple[str, ...], Child | Remote | None, bool]]:
    """For each machine that the snapshot holds something of: the names that lead to it,
    what they stand for here, and whether it ran on another node."""
    yield (), Child(machine), False
    above: dict[tuple[str, ...], tuple[tuple[str, ...], AnyMachine | None]] = {}
    for row in snapshot.extra["host"]["actors"]:
        of: tuple[str, ...] = ()
        own: AnyMachine | None = machine
        if path := tuple(row["path"]):
            of, parent = above[path[:-1]]
            of += (row["spawn"]["src"]["name"],)
            kind = kind_of(of[-1], parent, actors)
            own = kind.machine if isinstance(kind, Child) else None
            if row.keys() & {"snapshot", "last", "remote"}:
                yield of, kind, "remote" in row
        above[path] = of, own
        for join in row.get("joins", ()):
            names = {c["key"]: c["src"]["name"] for c in join["spawn"]["children"]}
            for end in join["ends"]:
                if "error" not in end:
                    src = names[end["key"]]
                    yield (*of, src), kind_of(src, own, actors), "result" in end
