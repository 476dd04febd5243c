"""Commands against the registered runners. All of this blocks, and none of it knows NATS."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence
from typing import Any, TypeAlias

from ...durable import (
    DamageError,
    DivergenceError,
    Handle,
    InstanceExistsError,
    Repeated,
    Runner,
    UnknownInstanceError,
)
from ...durable.errors import shown
from ...durable.journal import find, fingerprint
from ...durable.values import hidden
from ...errors import StepError
from .aside import Inapplicable, Reason
from .wire import Command

AnyRunner: TypeAlias = Runner[Any, Any, Any]
AnyHandle: TypeAlias = Handle[Any, Any, Any]


class Applier:
    """Calls for one instance must not overlap. Those for different ones may."""

    def __init__(self, runners: Sequence[AnyRunner], cache: int) -> None:
        self._runners = {runner.machine.name: runner for runner in runners}
        if len(self._runners) < len(runners):
            raise ValueError("two of the runners have machines of the same name")
        self._room = cache
        self._handles: OrderedDict[tuple[str, str], AnyHandle] = OrderedDict()
        self._lock = threading.Lock()

    def _runner(self, command: Command) -> AnyRunner:
        if (runner := self._runners.get(command.machine)) is None:
            detail = f"the worker has no machine {shown(command.machine)}"
            raise Inapplicable(Reason.UNKNOWN_MACHINE, detail)
        return runner

    def take(self, command: Command) -> AnyHandle | None:
        """It leaves the cache, and comes back only from a step that raised nothing."""
        with self._lock:
            return self._handles.pop((command.machine, command.id), None)

    def _keep(self, command: Command, handle: AnyHandle) -> None:
        with self._lock:
            self._handles[command.machine, command.id] = handle
            if len(self._handles) > self._room:
                self._handles.popitem(last=False)

    def load(self, command: Command) -> AnyHandle:
        runner = self._runner(command)
        try:
            return runner.load(command.id)
        except UnknownInstanceError as error:
            raise Inapplicable(Reason.UNKNOWN_INSTANCE, error) from None
        except (DamageError, DivergenceError) as error:
            raise Inapplicable(Reason.UNLOADABLE, error) from None
        except Exception:
            self._check_owner(command, Reason.UNKNOWN_INSTANCE)
            raise

    def _check_owner(self, command: Command, reason: Reason) -> None:
        owner = find(self._runner(command).store, command.id).ref.machine
        if owner != command.machine:
            detail = f"instance {shown(command.id)} is of machine {owner!r}"
            raise Inapplicable(reason, detail)

    def start(self, command: Command) -> bool:
        """False if it had been started."""
        runner = self._runner(command)
        try:
            context = [runner.machine.codec.decode(c) for c in command.values.values()]
        except Exception as error:  # noqa: BLE001 - a codec may be the user's
            raise Inapplicable(Reason.BAD_DATA, self.explain(command, error)) from None
        try:
            self._keep(command, runner.start(command.id, *context))
        except InstanceExistsError:
            self._check_owner(command, Reason.ID_TAKEN)
            return False
        return True

    def fire(self, command: Command, handle: AnyHandle) -> bool:
        """False if its key had been used. It commits after the handle's step, or not at all."""
        runner, data = self._runner(command), command.values.get("data")
        assert command.event is not None
        if data is not None:
            values = runner._settings.setup.values
            try:
                data = values.read_data(runner.machine._chart, command.event, data)
            except Exception as error:  # noqa: BLE001
                detail = self.explain(command, error)
                raise Inapplicable(Reason.BAD_DATA, detail) from None
        step = handle.fire(command.event, data, key=command.key)
        self._keep(command, handle)
        if not step:
            raise Inapplicable(Reason.REFUSED, step.error)
        return not isinstance(step, Repeated)

    def has_applied(self, command: Command) -> bool:
        """Whether an event's key is in its instance's journal."""
        runner = self._runners.get(command.machine)
        if runner is None or command.event is None:
            return False
        try:
            ref = find(runner.store, command.id).ref
        except (UnknownInstanceError, DamageError):
            return False
        is_own = ref.machine == command.machine
        return (
            is_own and runner.store.find_key(ref, fingerprint(command.key)) is not None
        )

    def explain(self, command: Command, error: BaseException) -> str:
        """Without the message's values, if the chart has sensitive fields."""
        if not isinstance(error, StepError):  # which has hidden its secrets already
            is_sensitive = self._runner(command)._settings.is_sensitive
            error = hidden(is_sensitive, error, *command.values.values())
        return f"{type(error).__name__}: {error}"
