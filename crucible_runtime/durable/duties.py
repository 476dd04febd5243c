"""Doing a task that has come due, for an instance that no handle may be holding."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .errors import UnknownInstanceError
from .handle import Handle
from .journal import read
from .leases import Lease, Leases
from .ledger import Ledger
from .outbox import Outbox
from .services import Owner, Services
from .settings import Settings
from .stores.base import Ref, Task
from .writing import EFFECT, EXPIRY, SERVICE


class Duties:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.leases = Leases(settings)
        self.outbox = Outbox(settings, self.leases)
        self.services = Services(settings, self.leases)

    def due(self, limit: int) -> list[tuple[Ref, Task]]:
        settings = self.settings
        return settings.store.due(settings.setup.machine.name, settings.now(), limit)

    def do(self, ref: Ref, task: Task) -> None:
        """Unless another has taken it. Raises only if the store fails."""
        if task.name.startswith(EFFECT):
            if not self.outbox.drain(ref):
                self.outbox.postpone(ref)
        elif task.name.startswith(SERVICE):
            self.serve(ref, task, lambda: self._load(ref))
        elif (lease := self.leases.claim(ref, task)) is not None:
            try:
                (self._expire if task.name == EXPIRY else self._fire_timers)(lease)
            except UnknownInstanceError:  # it was deleted meanwhile
                pass
            except Exception as error:  # noqa: BLE001
                self.leases.fail(lease, error)

    def serve(self, ref: Ref, task: Task, owner: Callable[[], Owner]) -> None:
        try:
            if (lease := self.leases.claim(ref, task)) is not None:
                self.services.run(lease, owner)
        except Exception as error:  # noqa: BLE001 - the task is still there
            self.settings.report(error)

    def _load(self, ref: Ref) -> Handle[Any, Any, Any]:
        stretch = read(self.settings.store, ref.id)
        if stretch.ref != ref:
            raise UnknownInstanceError("it was deleted")
        return Handle(self, Ledger(self.settings, stretch), is_for_worker=True)

    def _fire_timers(self, lease: Lease) -> None:
        """The commit replaces the task. If there is none, the task was out of date."""
        handle, now = self._load(lease.ref), self.settings.now
        failure = handle._insist(lambda: handle._do(lambda: handle._catch_up(now())))
        if failure is not None:
            raise failure
        if (deadline := handle._ledger.deadline) is not None:
            self.leases.replace(lease, deadline, attempts=0)

    def _expire(self, lease: Lease) -> None:
        store = self.settings.store
        if not read(store, lease.ref.id).state()["status"]:  # it has moved on again
            self.leases.finish(lease)
        elif len(store.tasks(lease.ref)) > 1:
            self.leases.replace(lease, self.leases.until(), attempts=0)
        else:
            store.delete(lease.ref)
