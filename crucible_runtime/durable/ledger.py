"""One writer's copy of one instance: its world, and how far the store has it.

The world is always the last checkpoint with the records since replayed on it, so it is
the same one that any other process would get. A failure discards it, to be built again.
"""

from __future__ import annotations

import json
from typing import NamedTuple

from ..drivers.clock import nanoseconds
from ..errors import SnapshotError, StepError
from .errors import DurableError, EncodingError, shown
from .journal import Json, Stretch, dumps, plain_record
from .origins import explained
from .patches import diff
from .replay import replay
from .settings import Settings
from .stores.base import Change, Entry, Ref, Task
from .world import Outcome, World
from .writing import (
    EXPIRY,
    LATEST,
    SERVICE,
    TIMER,
    Draft,
    commit,
    stale,
)

CATCH_UP = 1000
"""Timers that are overdue are committed so many at a time."""

SAME_INSTANT = 10_000
"""Timers with no delay that have started each other so often would never stop."""

_new = tuple.__new__  # a named tuple's own constructor is Python code


class Written(NamedTuple):
    """What a commit leaves to be done."""

    effects: list[Task]
    services: list[Task]
    ended: list[str]
    errors: list[BaseException]


class Ledger:
    def __init__(
        self, settings: Settings, stretch: Stretch, world: World | None = None
    ) -> None:
        self.settings = settings
        self.ref: Ref = stretch.ref
        self.stretch = stretch
        self._tail: list[Entry] = []
        """Its own commits since. They join the stretch only if that has to be replayed."""
        self.step, self.at = stretch.step, stretch.at
        self.state: Json = stretch.checkpoint.state
        self._world = world
        self.is_exposed = False
        """Whether a context may have been changed in place, and not by a recorded step."""
        self.needs_checkpoint = False
        """Whether the next step begins from a state that a replay might not come to."""
        self._appended = Outcome()
        self.deadline = _deadline(self.world)
        """Of the earliest timer."""

    @property
    def world(self) -> World:
        if self._world is None:
            self.discard()  # in case that was interrupted
            setup = self.settings.setup
            with explained(self.settings.store, setup.machine, self.stretch):
                world, self.state = replay(setup, self.stretch)
            self._world, self.deadline = world, _deadline(world)
            # A context may have gained a field, whose default differs every time.
            self.needs_checkpoint = not (
                self.stretch.records or world.has_contexts_of(self.state)
            )
        return self._world

    def discard(self) -> None:
        """Only records are trusted, since an interrupt can land between any two lines."""
        self._world = None
        for step, text, _ in self._tail:
            if step == self.stretch.step + 1:
                self.stretch.records.append(json.loads(text))
        self._tail.clear()
        self.step, self.at = self.stretch.step, self.stretch.at

    def sound_world(self) -> World:
        """To take a step in."""
        if self.is_exposed:
            if not self.world.has_contexts_of(self.state):
                self.discard()
            self.is_exposed = False
        return self._world or self.world

    def draft(self) -> Draft:
        return Draft(self.sound_world(), self.step, self.at, self.state)

    def note(self, outcome: Outcome) -> None:
        """The caller's effects may be parts of a context, and a guard may be impure."""
        if outcome.effects or not outcome.state:
            self.is_exposed = True

    def is_due(self, now: int) -> bool:
        return self.deadline is not None and self.deadline <= now

    def check_current(self) -> None:
        """An answer that writes nothing must not come from a stale copy either."""
        entries = self.settings.store.entries(self.ref, self.step, 2)
        if [entry.step for entry in entries] != [self.step]:
            raise stale(self.ref, self.step)

    def fire_timers(self, now: int) -> tuple[Draft, Exception | None]:
        """Each is fired at its own deadline. One whose step fails holds up the rest."""
        failure: Exception | None = None
        count = None  # after a failure: how many came before it
        while True:
            draft, instant, start = self.draft(), None, 0
            most = SAME_INSTANT + sum(1 for _ in draft.world.timers())
            try:
                while (fired := len(draft.entries)) != count:
                    if (timer := draft.world.next_timer()) is None or timer[0] > now:
                        break
                    if timer[0] != instant:
                        if fired >= CATCH_UP:
                            break
                        instant, start = timer[0], fired
                    elif fired - start > most:
                        fired = start
                        raise DurableError(
                            f"instance {shown(self.ref.id)}: timers with no delay keep "
                            "starting each other"
                        )
                    draft.apply(*timer)
                return draft, failure
            except (StepError, DurableError) as error:
                count, failure = fired, error
                self.discard()

    def append(self, at: int, input: Json, outcome: Outcome, key: str | None) -> bool:
        """Commit a plain step, as `Draft.add` and `write` would. False if it needs them.

        After waiting for a disk, the processor runs this with cold caches, several times
        slower. So the commonest step has a way of its own, which is shorter.
        """
        settings, last = self.settings, self._appended
        step, state, frame = self.step + 1, outcome.state, outcome.frame
        if (
            frame is None
            or state["status"]
            or self.needs_checkpoint
            or step - self.stretch.checkpoint.step >= settings.checkpoint_every
        ):
            return False
        try:
            if last.state is self.state and last.frame is not None:
                patch = settings.setup.frames.patch(
                    last.frame, last.state, frame, state
                )
            else:
                patch = dumps(diff(self.state, state))
            text = plain_record(step, at, input, patch, frame.digest(state["context"]))
        except (TypeError, ValueError, RecursionError):
            return False
        entry = _new(Entry, (step, text, key))
        commit(settings.store, _new(Change, (self.ref, [entry], None, (), ())))
        self.step, self.at, self.state, self._appended = step, at, state, outcome
        self._tail.append(entry)
        return True

    def write(
        self, draft: Draft, lease: int | None, checkpoint: bool
    ) -> Written | None:
        """With `lease`, the first effect is committed as taken by this writer until then."""
        settings, written = self.settings, None
        put: list[Task] = []
        drop: list[str] = []
        if (
            draft.effects
            or draft.errors
            or "keys" in draft.state
            or "keys" in draft.before
        ):
            written = self._work_of(draft, lease)
            put += written.effects + written.services
            drop += [SERVICE + key for key in written.ended]
        deadline = _deadline(draft.world)
        if deadline != self.deadline or draft.touches_timers:
            if deadline is None:
                drop.append(TIMER)
            else:
                put.append(Task(TIMER, deadline))
        if (kept := settings.retention.done) is not None and _completes(draft):
            put.append(Task(EXPIRY, min(settings.now() + nanoseconds(kept), LATEST)))
        tail = draft.step - self.stretch.checkpoint.step
        stretch, world, text = self.stretch, draft.world, None
        if checkpoint or self.needs_checkpoint or tail >= settings.checkpoint_every:
            stretch, world, text = self._checkpoint(draft)
        commit(settings.store, Change(self.ref, draft.entries, text, put, drop))
        self.step, self.at, self.state = draft.step, draft.at, draft.state
        self.stretch, self._world, self.deadline = stretch, world, deadline
        self.needs_checkpoint = False
        if text is None:
            self._tail += draft.entries
        else:
            self._tail.clear()
            self._prune()
        return written

    def _work_of(self, draft: Draft, lease: int | None) -> Written:
        settings = self.settings
        named = draft.effects if settings.on_effect or settings.defer else []
        now = settings.now()
        effects = [Task(name, now, 0, body) for name, body in named]
        if effects and lease is not None:
            effects[0] = Task(named[0][0], lease, 1, named[0][1])
        services = [Task(name, now, 0, body) for name, body in draft.started()]
        return Written(effects, services, draft.ended(), draft.errors)

    def _checkpoint(self, draft: Draft) -> tuple[Stretch, World, str]:
        """It is read back before it is relied on, and the live run goes on from that."""
        saved = draft.checkpoint()
        text = saved.to_text()
        state = json.loads(text)["state"]
        try:
            world = World.restore(
                self.settings.setup, draft.world.seed, state, saved.at
            )
        except SnapshotError as error:
            raise EncodingError(
                f"a checkpoint could not be read back: {error}"
            ) from error
        return Stretch(self.ref, saved._replace(state=state), []), world, text

    def _prune(self) -> None:
        if (kept := self.settings.retention.steps) is not None and self.step > kept:
            try:
                self.settings.store.prune(self.ref, self.step - kept)
            except Exception as error:  # noqa: BLE001 - the next checkpoint tries again
                self.settings.report(error)


def _deadline(world: World) -> int | None:
    timer = world.next_timer()
    return None if timer is None else min(timer[0], LATEST)


def _completes(draft: Draft) -> bool:
    return bool(draft.state["status"] and not draft.before.get("status"))
