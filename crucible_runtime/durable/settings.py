"""How a runner is set up."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from datetime import timedelta
from inspect import isasyncgenfunction, iscoroutinefunction, isgeneratorfunction
from typing import Any, TypedDict

from ..drivers.clock import SYSTEM_CLOCK, Clock, checked, nanoseconds
from ..drivers.kinds import Actors, AnyMachine, all_machines, check_invoked
from ..drivers.remote import Remote
from ..drivers.supervisor import Backoff, Supervisor
from ..machine import Machine
from ..options import refuse_unknown
from ..saving.envelopes import EffectRegistry
from .awaiting import refuse_awaitable
from .frames import Frames
from .stores.base import Store, Transactional
from .values import Values
from .world import Setup

RETRY = Backoff(10, timedelta(seconds=1), timedelta(minutes=10))
LEASE = timedelta(seconds=30)
CHECKPOINT_EVERY = 100

# On a loop, one handler's wait for a lock would stop the other that is to release it.
BLOCKING = (
    "with exactly_once, on_effect writes through a connection that blocks, so it cannot "
    "be an async function: write it with def, and it runs in a thread"
)
_UNAWAITED = "on_error is not awaited, so it cannot be an async function"

_log = logging.getLogger("crucible")


@dataclass(frozen=True, slots=True, kw_only=True)
class Retention:
    """What a store keeps. By default that is everything."""

    steps: int | None = None
    """At least so many of the latest steps. The others go when a checkpoint is written."""
    done: timedelta | None = None
    """An instance is deleted this long after it completes, once it has no work left."""

    def __post_init__(self) -> None:
        if self.steps is not None and (type(self.steps) is not int or self.steps < 0):
            raise ValueError(f"steps is a whole number, not {self.steps!r}")
        if self.done is not None:
            nanoseconds(self.done)


class RunnerOptions(TypedDict, total=False):
    on_effect: Callable[[Any], object] | None
    """Gets every effect that is not built in, in order, after its step is committed."""
    exactly_once: bool
    """Call `on_effect` inside a transaction of the store: see `delivery`."""
    effects: EffectRegistry | None
    """Kinds and codecs for effects, in place of their classes' names."""
    defer: bool
    """Leave effects and services to a worker, so that `fire` returns after the commit."""
    checkpoint_every: int
    retention: Retention
    retry: Backoff
    """For work that fails. After its last try it is set aside."""
    lease: timedelta
    """How long work is left to the process that took it, before another may."""
    clock: Clock | None
    actors: Actors | None
    supervisor: Supervisor | None
    on_error: Callable[[BaseException], object] | None
    """Gets every error that has no caller. By default they go to the logger `crucible`."""


class Settings:
    def __init__(
        self, machine: AnyMachine, store: Store, options: RunnerOptions
    ) -> None:
        _check(machine, store, options)
        self.store = store
        self.on_effect = options.get("on_effect")
        self.exactly_once = options.get("exactly_once", False)
        self.defer = options.get("defer", False)
        self.checkpoint_every = options.get("checkpoint_every", CHECKPOINT_EVERY)
        self.retention = options.get("retention") or Retention()
        self.retry = options.get("retry") or RETRY
        self.lease = nanoseconds(options.get("lease", LEASE))
        self.now = checked(options.get("clock") or SYSTEM_CLOCK).now
        self._on_error = options.get("on_error")
        actors = options.get("actors") or {}
        machines = all_machines(machine, actors)
        check_invoked(machines, actors)
        self.is_sensitive = any(each._chart.sensitive for each in machines)
        values = Values(options.get("effects"), self.is_sensitive)
        supervisor = options.get("supervisor")
        self.setup = Setup(
            machine,
            actors,
            supervisor,
            supervisor and _forgetful(supervisor),
            values,
            Frames(),
            self.is_sensitive,
        )

    def report(self, error: BaseException) -> None:
        unheard = [error]
        try:
            if self._on_error is not None:
                return refuse_awaitable(self._on_error(error), _UNAWAITED)
        except Exception as failure:  # noqa: BLE001
            if failure is not error:
                unheard.append(failure)
        for each in unheard:
            _log.error("%s", each, exc_info=None if self.is_sensitive else each)


def _forgetful(supervisor: Supervisor) -> Supervisor:
    twin = copy(supervisor)
    twin._handled = deque(maxlen=0)
    return twin


def _check_handler(name: str, handler: object, options: RunnerOptions) -> None:
    if not callable(handler):
        raise TypeError(f"{name} is a function, not {handler!r}")
    if isgeneratorfunction(handler) or isasyncgenfunction(handler):
        raise TypeError(f"{name} cannot yield: calling it would run none of it")
    if iscoroutinefunction(handler):
        if name == "on_error":
            raise TypeError(_UNAWAITED)
        if options.get("exactly_once"):
            raise TypeError(BLOCKING)


def _check(machine: AnyMachine, store: Store, options: RunnerOptions) -> None:
    if not isinstance(machine, Machine):
        kind = type(machine).__name__
        raise TypeError(f"a runner takes a machine, from quench(), not a {kind}")
    if not hasattr(store, "commit") or not hasattr(store, "load"):
        kind = type(store).__name__
        raise TypeError(f"a runner takes a store, from open_store(), not a {kind}")
    refuse_unknown("a runner", options, RunnerOptions.__annotations__)
    kinds = {
        "retention": Retention,
        "retry": Backoff,
        "effects": EffectRegistry,
        "supervisor": Supervisor,
    }
    for name, given in options.items():
        if given is not None and not isinstance(given, kinds.get(name, object)):
            raise TypeError(f"{name} is a {kinds[name].__name__}, not {given!r}")
        if given is not None and name.startswith("on_"):
            _check_handler(name, given, options)
    for name, child in (options.get("actors") or {}).items():
        if isinstance(child, Remote):
            raise TypeError(
                f"actors[{name!r}] is on another node: it cannot be replayed"
            )
    every = options.get("checkpoint_every", CHECKPOINT_EVERY)
    if type(every) is not int or every < 1:
        raise ValueError(
            f"checkpoint_every is a number of steps, 1 or more, not {every!r}"
        )
    if not nanoseconds(options.get("lease", LEASE)):
        raise ValueError("a lease must last for some time")
    if options.get("exactly_once") and not isinstance(store, Transactional):
        raise ValueError(
            f"exactly_once needs a store with transactions, and {type(store).__name__} "
            "has none: use SQLite or PostgreSQL"
        )
