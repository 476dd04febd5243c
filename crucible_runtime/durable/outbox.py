"""Handing committed effects to `on_effect`: in order, and at least once.

Only the first waiting effect of an instance is ever worked on, by whoever has its lease.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .awaiting import refuse_awaitable, settled
from .journal import body_of
from .leases import Lease, Leases
from .recording import Delivery, current_delivery
from .settings import BLOCKING, Settings
from .stores.base import Ref, Task, Transactional
from .writing import EFFECT


class Outbox:
    def __init__(self, settings: Settings, leases: Leases) -> None:
        self._settings = settings
        self._store = settings.store
        self._leases = leases
        self._running: set[tuple[int, str]] = set()

    def waiting(self, ref: Ref) -> list[Task]:
        tasks = self._store.tasks(ref)
        return [t for t in tasks if t.name.startswith(EFFECT) and t.due is not None]

    def drain(self, ref: Ref, own: Task | None = None, take_over: bool = False) -> bool:
        """Returns whether none is left waiting. A store that fails is reported.

        `own` is the first, if it was committed with a lease. With `take_over`, the first
        is taken even from a process that has it, and even before its next try is due.
        """
        try:
            if own is not None and not self._dispatch(Lease(ref, own)):
                return False
            # Another writer may have added some, and left them to us.
            last = None
            while waiting := self.waiting(ref):
                if waiting == last or not self._drain(ref, waiting, take_over):
                    return False
                last, take_over = waiting, False
        except Exception as error:  # noqa: BLE001 - the step stands, whatever fails
            self._settings.report(error)
            return False
        return True

    def _drain(self, ref: Ref, waiting: Sequence[Task], take_over: bool) -> bool:
        """Whether to look again."""
        for task in waiting:
            is_taken = task.attempts and (task.due or 0) > self._settings.now()
            if is_taken and (not take_over or (ref.life, task.name) in self._running):
                return False
            if (lease := self._leases.claim(ref, task)) is None:
                return True
            if not self._dispatch(lease):
                return False
        return True

    def postpone(self, ref: Ref) -> None:
        """Those behind an effect that is not due need no look until it is."""
        waiting, now = self.waiting(ref), self._settings.now()
        for task in waiting[1:]:
            if (task.due or 0) <= now < (waiting[0].due or 0):
                self._store.swap(ref, task, task._replace(due=waiting[0].due))

    def _dispatch(self, lease: Lease) -> bool:
        """Whether the next may follow: this one is done, or set aside."""
        store, name = self._store, (lease.ref.life, lease.task.name)
        self._running.add(name)
        try:
            if self._settings.exactly_once and isinstance(store, Transactional):
                with store.finishing(lease.ref, lease.task) as transaction:
                    if transaction is not None:
                        self._call(lease, transaction)
                return transaction is not None
            with self._leases.kept(lease):
                self._call(lease, None)
        except Exception as error:  # noqa: BLE001
            self._leases.fail(lease, error)
            return lease.task.due is None
        finally:
            self._running.discard(name)
        return self._leases.finish(lease)

    def _call(self, lease: Lease, transaction: Any) -> None:
        body, handler = body_of(lease.ref, lease.task), self._settings.on_effect
        effect = self._settings.setup.values.read_effect(body["effect"])
        delivery = Delivery(
            body["id"], lease.ref.id, body["step"], lease.task.attempts, transaction
        )
        token = current_delivery.set(delivery)
        try:
            if handler is None:
                raise LookupError("this runner has no on_effect")
            if transaction is None:
                settled(handler(effect))
            else:
                refuse_awaitable(handler(effect), BLOCKING)
        finally:
            current_delivery.reset(token)
