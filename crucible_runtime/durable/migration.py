"""Moving an instance's recorded state to another version of its charts."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..drivers.kinds import AnyMachine, all_machines
from ..effects import BuiltinEffect, ScheduleAfter, SpawnAll, StartService
from ..errors import CrucibleError
from ..event import Name
from ..saving.json_values import copy_json
from ..snapshot import Snapshot
from .errors import MigrationError, shown
from .journal import Json, Stretch
from .values import has_fields, hidden
from .world import Outcome, Setup, World

Path: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Migration:
    """No entry or exit action runs. Timers and invocations follow their states."""

    states: Mapping[Name, Name] = field(default_factory=dict)
    """New names by old ones."""
    context: Callable[[Any], Any] | None = None
    """From the old context, as JSON values, to the new one or its JSON values."""
    machine: str | None = None
    """The name of the child machines that it is for. By default it is for the instance."""


def migrated(
    setup: Setup, stretch: Stretch, old: Json, at: int, migrations: Sequence[Migration]
) -> tuple[World, Outcome]:
    id = stretch.ref.id
    for migration in migrations:
        if not isinstance(migration, Migration):
            raise TypeError(f"migrate takes Migration(...), not {migration!r:.60}")
    try:
        move = _Move(setup, copy_json(old), migrations)
        state = move.run()
        world = World.restore(setup, (id, stretch.checkpoint.born), state, at)
        return world, world.begin(stretch.step + 1, at, move.fresh)
    except (CrucibleError, LookupError, TypeError, ValueError) as error:
        message = f"instance {shown(id)} cannot be migrated, and is as it was: {error}"
        raise MigrationError(message) from error


class _Move:
    """Builds the new state from the old, one actor at a time, parents first."""

    def __init__(
        self, setup: Setup, old: Json, migrations: Sequence[Migration]
    ) -> None:
        self.top, self.old, self.migrations = setup.machine, old, migrations
        self.is_sensitive = setup.is_sensitive
        machines = all_machines(setup.machine, setup.actors or {})
        self.machines = {machine.name: machine for machine in machines}
        self.paths: dict[Path, tuple[Path, Json]] = {(): ((), {})}
        """For each actor that is kept: its new path, and what changes in its spawn."""
        self.services: dict[tuple[Path, str], list[Any]] = {}
        self.fresh: list[tuple[Path, BuiltinEffect]] = []
        """What the new charts start in the active states, and the old ones did not."""
        for name in {m.machine for m in migrations if m.machine} - self.machines.keys():
            raise LookupError(f"the runner has no machine {name!r}")

    def run(self) -> Json:
        rows, keys = self.old.pop("actors", [{"path": []}]), self.old.pop("keys", {})
        children: dict[Path, list[str]] = {}
        for *parent, id in filter(None, [row["path"] for row in rows]):
            children.setdefault(tuple(parent), []).append(id)
        kept = []
        for row in rows:
            if (path := tuple(row["path"])) in self.paths:
                kept.append(self.actor(row, path, children.get(path, [])))
        runs = {key: self.services.get((tuple(p), id)) for key, (p, id) in keys.items()}
        return {
            **self.old,
            "actors": kept,
            "keys": {k: v for k, v in runs.items() if v},
        }

    def actor(self, row: Json, path: Path, children: list[str]) -> Json:
        new_path, spawn = self.paths[path]
        row["path"] = list(new_path)
        row.get("spawn", {}).update(spawn)
        if (saved := row.get("snapshot") if path else self.old) is None:
            return row  # it is down, and waits for a restart
        machine = self.machines[saved["machine"]] if path else self.top
        renamed = self.apply(
            saved, machine, {machine.name} if path else {None, machine.name}
        )
        starts: Any = machine.restore(Snapshot.from_dict(saved)).resume_effects()
        owned = _owned(row, saved)
        matched = _match(owned, starts, machine.name, renamed)
        taken = {effect.id for effect in matched.values()}
        self.fresh += [(new_path, each) for each in starts if each.id not in taken]
        fates = {id: matched.get(id) for id in owned}  # None for what is dropped
        changes = {
            id: new and new.to_envelope()["payload"] for id, new in fates.items()
        }
        for join in row.get("joins", ()):
            changes |= _of_join(SpawnAll._from_payload(join["spawn"]), fates)
        for id in children:
            if (change := changes.get(id, {"id": id})) is not None:
                self.paths[(*path, id)] = (*new_path, change["id"]), change
        for service in row.get("services", ()):
            if (change := changes.get(service["id"], service)) is not None:
                self.services[path, service["id"]] = [list(new_path), change["id"]]
        for group in ("timers", "services", "joins"):
            parts = [(item, item.get("spawn", item)) for item in row.get(group, ())]
            row[group] = [i for i, p in parts if changes.get(p["id"], {}) is not None]
            for _, part in parts:
                part.update(changes.get(part["id"]) or {})
        return row

    def apply(
        self, saved: Json, machine: AnyMachine, names: set[Any]
    ) -> dict[str, Name]:
        """Change one snapshot. Returns the new names of states, by their old ones as text."""
        renamed: dict[str, Name] = {}
        for migration in [m for m in self.migrations if m.machine in names]:
            step = {str(old): new for old, new in migration.states.items()}
            renamed = step | {
                old: step.get(str(new), new) for old, new in renamed.items()
            }
            _rename(saved, step, machine)
            if migration.context is not None:
                saved["context"] = self.context(migration.context, saved, machine)
        return renamed

    def context(
        self, function: Callable[[Any], Any], saved: Json, machine: AnyMachine
    ) -> Any:
        try:
            context = function(copy_json(saved["context"]))
            encode = machine.codec.encode if has_fields(type(context)) else copy_json
            return encode(context)
        except Exception as error:  # noqa: BLE001
            # The old context has its secrets at other paths, so all of it is hidden.
            cause = hidden(self.is_sensitive, error, saved["context"])
            raise ValueError(
                f"its context function failed with {type(cause).__name__}: {cause}"
            ) from cause


def _rename(saved: Json, renamed: Mapping[str, Name], machine: AnyMachine) -> None:
    def new(name: Any) -> Any:
        return (
            list(map(new, name))
            if isinstance(name, list)
            else renamed.get(str(name), name)
        )

    saved["configuration"] = new(saved["configuration"])
    for key in {"historyShallow", "historyDeep"} & saved.keys():
        saved[key] = {str(new(owner)): new(kept) for owner, kept in saved[key].items()}
    if "data" in machine._chart.traits and (
        invoked := saved["context"].get("_invoked")
    ):
        saved["context"]["_invoked"] = {new(s): each for s, each in invoked.items()}


def _owned(row: Json, saved: Json) -> dict[str, Any]:
    """What the old active states started, by id: a timer's event, or what it runs."""
    owned = {id: None for group in saved["pending"].values() for id in group}
    for join in row.get("joins", ()):
        spawn = SpawnAll._from_payload(join["spawn"])
        for child in spawn.children:
            owned.pop(spawn._id_of(child["key"]), None)
        owned[spawn.id] = None
    marks = {timer["id"]: timer["event"] for timer in row.get("timers", ())}
    marks |= {
        service["id"]: service["src"]["name"] for service in row.get("services", ())
    }
    return {id: marks.get(id) for id in owned}


def _match(
    owned: Json, starts: Sequence[Any], machine: str, renamed: Mapping[str, Name]
) -> dict[str, Any]:
    """An id is written in the chart, or is the machine, state, kind and a position.

    Positions shift as a state is edited, so the event or the source is compared first.
    """

    def family(id: str, names: Mapping[str, Name]) -> tuple[str, ...]:
        state, *rest = id.removeprefix(f"{machine}:").rsplit(":", 2)
        is_derived = id.startswith(f"{machine}:") and len(rest) == 2
        return (str(names.get(state, state)), rest[0]) if is_derived else (id,)

    def mark(effect: Any) -> object:
        if isinstance(effect, ScheduleAfter):
            return effect.event
        return effect.src["name"] if isinstance(effect, StartService) else None

    matched: dict[str, Any] = {}
    free = list(starts)
    for is_exact in (True, False):
        for id in [id for id in owned if id not in matched]:
            for index, effect in enumerate(free):
                is_other = owned[id] is not None and isinstance(effect, StartService)
                fits = mark(effect) == owned[id] or not (is_exact or is_other)
                if fits and family(id, renamed) == family(effect.id, {}):
                    matched[id] = free.pop(index)
                    break
    return matched


def _of_join(old: SpawnAll, fates: Mapping[str, Any]) -> dict[str, Json | None]:
    """What becomes of a join's children."""
    new, keys = fates[old.id], [child["key"] for child in old.children]
    if new is not None and keys != [child["key"] for child in new.children]:
        raise ValueError(f"the join {old.id!r} is running, and its children differ")
    return {
        old._id_of(k): new and {"id": new._id_of(k), "state": new.state} for k in keys
    }
