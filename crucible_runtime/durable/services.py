"""Running a service whose start has been committed, and recording what comes of it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from typing import Any, Protocol

from ..blueprint import Blueprint
from ..drivers.actor import Actor
from ..drivers.calls import Call
from ..drivers.driver import routed
from ..drivers.services import Run
from ..event import Name
from .awaiting import HomeCall, Interrupted
from .errors import EncodingError, TryAgain
from .journal import Json, body_of
from .leases import Lease, Leases
from .recording import Delivery, current_delivery
from .settings import Settings
from .stores.base import Task
from .values import write_service_error
from .writing import SERVICE


class Owner(Protocol):
    """The instance that a service works for."""

    def _service(self, key: str) -> tuple[Actor, Run] | None:
        """None if it is no longer in flight."""

    def _hear(self, input: Json) -> bool:
        """Record an input of a service. False if it is no longer in flight."""


class Services:
    def __init__(self, settings: Settings, leases: Leases) -> None:
        self._settings = settings
        self._leases = leases
        self._calls: dict[str, Call] = {}

    def cancel(self, key: str) -> None:
        """One that runs in another process learns of it when it renews its lease."""
        if (call := self._calls.get(key)) is not None:
            call.cancel()

    def has(self, task: Task) -> bool:
        return task.name.removeprefix(SERVICE) in self._calls

    def run(self, lease: Lease, owner: Callable[[], Owner]) -> None:
        key = lease.task.name.removeprefix(SERVICE)
        try:
            with self._leases.kept(lease):
                is_over = self._run(lease, key, owner())
        except Exception as error:  # noqa: BLE001
            self._leases.fail(lease, error)
            return
        if not is_over:  # it was stopped from here, so another may begin at once
            self._leases.replace(
                lease, self._settings.now(), attempts=lease.task.attempts - 1
            )

    def _run(self, lease: Lease, key: str, owner: Owner) -> bool:
        if (found := owner._service(key)) is None:
            return True
        _, run = found
        machine, body = run.runner.instance.machine, body_of(lease.ref, lease.task)
        delivery = Delivery(key, lease.ref.id, body["step"], lease.task.attempts)
        call = HomeCall(run.function, machine.codec.decode(body["context"]), run.effect)
        call.variables.run(current_delivery.set, delivery)
        self._calls[key], lease.on_lost = call, call.cancel
        try:
            with closing(call.stream()) as stream:
                while True:
                    input = self._next(stream, run, machine._chart, call.context)
                    if call.cancelled.is_set():
                        return False
                    if (
                        not owner._hear({**input, "service": key})
                        or input["kind"] != "yield"
                    ):
                        return True
        except Interrupted:
            if call.cancelled.is_set():
                return False
            raise
        finally:
            if self._calls.get(key) is call:
                del self._calls[key]

    def _next(self, stream: Any, run: Run, chart: Blueprint, context: object) -> Json:
        """A result that cannot be recorded is an error of the service."""
        try:
            try:
                message = run.yielded(next(stream))
            except StopIteration as end:
                return self._input(
                    "result", chart, routed(run.effect.on_done), end.value
                )
            return self._input("yield", chart, message.event, message.data)
        except (Interrupted, TryAgain):  # no outcome: it is tried again
            raise
        except Exception as error:  # noqa: BLE001
            if isinstance(error, EncodingError):
                self._settings.report(error)
            event = routed(run.effect.on_error)
            named = {} if event is None else {"event": event}
            return {
                "kind": "error",
                **named,
                "data": write_service_error(error, chart, context),
            }

    def _input(
        self, kind: str, chart: Blueprint, event: Name | None, data: Any
    ) -> Json:
        if event is None:
            return {"kind": kind}
        values = self._settings.setup.values
        written = (
            {} if data is None else {"data": values.write_data(chart, event, data)}
        )
        return {"kind": kind, "event": event, **written}
