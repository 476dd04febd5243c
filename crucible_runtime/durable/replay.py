"""From what a store has to a world, checking every step on the way."""

from __future__ import annotations

from ..errors import SnapshotError, StepError
from .errors import DivergenceError, DurableError, shown
from .journal import Json, Stretch, digest
from .patches import first_difference
from .stores.base import Loaded
from .world import Outcome, Setup, World


def check_machine(setup: Setup, stored: Stretch | Loaded) -> None:
    if (ref := stored.ref).machine != setup.machine.name:
        raise DurableError(
            f"instance {shown(ref.id)} is of machine {ref.machine!r}, "
            f"not of {setup.machine.name!r}"
        )


def restored(
    setup: Setup, stretch: Stretch, state: Json, step: int, at: int, remedy: str = ""
) -> World:
    check_machine(setup, stretch)
    ref = stretch.ref
    try:
        return World.restore(setup, (ref.id, stretch.checkpoint.born), state, at)
    except SnapshotError as error:
        raise DivergenceError(ref.id, step, str(error), remedy) from error


def replay(setup: Setup, stretch: Stretch) -> tuple[World, Json]:
    """The world after the last record, and its state as recorded."""
    checkpoint, id = stretch.checkpoint, stretch.ref.id
    state = checkpoint.state
    world = restored(setup, stretch, state, checkpoint.step, checkpoint.at)
    if where := _misfit(state, world.state()):
        reason = f"the chart no longer has the same {where} in its active states"
        raise DivergenceError(id, checkpoint.step, reason)
    for step, record in enumerate(stretch.records, checkpoint.step + 1):
        try:
            outcome = world.apply(step, record["at"], record, replay=True)
        except Exception as error:  # noqa: BLE001
            stretch.state()  # damage is the likelier cause, if there is any
            cause: BaseException = error
            if not isinstance(error, StepError):  # which has hidden its secrets already
                cause = world.system._hidden(error, record.get("data"))
            reason = (
                f"replaying {_input(record)} raised {type(cause).__name__}: {cause}"
            )
            raise DivergenceError(id, step, reason) from cause
        if digest(outcome.state, outcome.effects) != record["digest"]:
            states = list(stretch.states())
            difference = _difference(states[step - checkpoint.step - 1], outcome)
            raise DivergenceError(id, step, f"on {_input(record)}, {difference}")
    return world, stretch.state()


def _misfit(saved: Json, found: Json) -> str | None:
    """Restoring passes over these in silence. A context may gain fields with defaults."""
    nouns = {
        "pending": "timers and invocations",
        "historyShallow": "history",
        "historyDeep": "history",
        "status": "final states",
    }
    pairs = [(saved, found)] + [
        (one.get("snapshot", {}), other.get("snapshot", {}))
        for one, other in zip(
            saved.get("actors", ()), found.get("actors", ()), strict=False
        )
    ]
    changed = (k for one, other in pairs for k in nouns if one.get(k) != other.get(k))
    return nouns.get(next(changed, ""))


def _input(record: Json) -> str:
    event = f" {record['event']!r}" if "event" in record else ""
    kind = record["kind"]
    return (
        f"the {kind if kind in ('event', 'timer') else f'{kind} of a service'}{event}"
    )


def _difference(recorded: Json, outcome: Outcome) -> str:
    """Values are not shown, since they may be sensitive."""
    if not outcome.state:
        return "no transition is taken"
    old, new = recorded["configuration"], outcome.state["configuration"]
    if old != new:
        return f"it goes to {new!r}, but went to {old!r}"
    if path := first_difference(recorded, outcome.state)[:2]:
        nouns = {
            "actors": "a timer, service or child",
            "pending": "a timer or invocation",
        }
        return f"{nouns.get(path[0], '.'.join(path))} is not as recorded"
    return "its effects are not those recorded"
