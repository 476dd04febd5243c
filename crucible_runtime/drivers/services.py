"""Services: which are in flight, and what their outcomes mean for the instance."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Mapping
from functools import partial
from typing import Any

from ..effects import StartService, StopService
from ..event import Event
from ..instance import Instance
from ..step import Step
from .calls import Call
from .driver import Driver, Message, routed
from .errors import NotRunningError, ServiceError


class Run(Call):
    """One run of a service. Whoever calls it reports back with these messages."""

    def __init__(self, runner: ServiceRunner, effect: StartService) -> None:
        instance = runner.instance
        function = instance._machine._program.behaviors.get(
            ("service", effect.src["name"])
        )
        super().__init__(
            function if callable(function) else None, instance.context, effect
        )
        self.runner = runner
        self._live = True

    def _finish(self) -> None:
        self.runner.stop(self.effect.id)

    def yielded(self, item: object) -> Message:
        if isinstance(item, Event):
            return Message(item.name, item.data, ticket=self, last=False)
        if isinstance(item, (str, int)):
            return Message(item, ticket=self, last=False)
        raise TypeError(
            f"a service yields an Event or an event's name, not {item!r:.60}"
        )

    def returned(self, result: object) -> Message:
        return Message(routed(self.effect.on_done), result, ticket=self)

    def raised(self, error: BaseException) -> Message:
        machine = self.runner.instance.machine.name
        unhandled = ServiceError(machine, self.effect.id, self.src, error)
        if paths := self.runner.instance._machine._chart.sensitive:
            from ..observing.redaction import Secrets

            Secrets(paths, self.context).conceal(unhandled)
        escalate = partial(self.runner._escalate, unhandled)
        return Message(
            routed(self.effect.on_error), error, ticket=self, otherwise=escalate
        )

    def messages(self) -> Generator[Message, None, None]:
        """Call the service here. Each message is to be handled before the next is taken."""
        stream = self.stream()
        try:
            try:
                while self._live:
                    yield self.yielded(next(stream))
                return
            except StopIteration as end:
                outcome = self.returned(end.value)
            finally:
                stream.close()
        except (Exception, SystemExit) as error:  # noqa: BLE001
            outcome = self.raised(error)
        yield outcome

    def run_in_turns(self, post: Callable[[Message], None]) -> None:
        """Call it on the thread that handles messages, a piece at a time between them."""
        messages = self.messages()

        def resume() -> None:
            if (message := next(messages, None)) is not None:
                post(message)
                post(Message(None, otherwise=resume))

        resume()


def _raise(error: BaseException) -> None:
    raise error


class ServiceRunner(Driver):
    """Keeps track of one instance's services. Alone, it runs one only when told to.

    A failure that no transition takes is raised, as a `ServiceError`.
    """

    __slots__ = ("_escalate", "_launch", "_runs")

    def __init__(
        self,
        instance: Instance[Any, Any, Any],
        *,
        _post: Callable[[Message], None] | None = None,
        _launch: Callable[[Run], None] | None = None,
        _escalate: Callable[[BaseException], None] = _raise,
    ) -> None:
        super().__init__(instance, _post)
        self._launch = _launch
        self._escalate = _escalate
        self._runs: dict[str, Run] = {}

    @property
    def pending(self) -> Mapping[str, StartService]:
        """The services in flight, by id."""
        return {id: run.effect for id, run in list(self._runs.items())}

    def absorb(self, effects: Iterable[object]) -> None:
        for effect in effects:
            if isinstance(effect, StartService):
                self.stop(effect.id)
                run = self._runs[effect.id] = Run(self, effect)
                if self._launch is not None:
                    self._launch(run)
            elif isinstance(effect, StopService):
                self.stop(effect.id)

    def run(self, service: str) -> list[Step[Any]]:
        """Call a service here, by its id or its name, and fire what comes of it."""
        one_of(self._find(service), service).run_in_turns(self._post)
        return self.tick()

    def settle(self, service: str, result: object = None) -> list[Step[Any]]:
        """End a service with this result, without calling it."""
        self._post(one_of(self._find(service), service).returned(result))
        return self.tick()

    def fail(self, service: str, error: BaseException) -> list[Step[Any]]:
        """End a service with this error, without calling it."""
        self._post(one_of(self._find(service), service).raised(error))
        return self.tick()

    def _find(self, service: str) -> list[Run]:
        return [run for id, run in self._runs.items() if service in (id, run.src)]

    def stop(self, id: str) -> None:
        if (run := self._runs.pop(id, None)) is not None:
            run._live = False
            run.cancel()

    def close(self) -> None:
        """Stop them all."""
        for id in list(self._runs):
            self.stop(id)


def one_of(runs: list[Run], service: str) -> Run:
    if len(runs) == 1:
        return runs[0]
    if not runs:
        raise NotRunningError(f"no service {service!r} is in flight")
    ids = ", ".join(repr(run.effect.id) for run in runs)
    raise NotRunningError(f"several services {service!r} are in flight: {ids}")
