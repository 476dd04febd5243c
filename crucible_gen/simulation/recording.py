"""From the steps that a host shows its inspector to the frames of a run."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from crucible_runtime import FakeClock, Instance, Step
from crucible_runtime.observing.inspection import Inspection
from crucible_runtime.scxml.signals import COMMUNICATION, EXECUTION, STAMP
from crucible_runtime.step import Failure

from ..diagnostics import quote
from ..explore.derive import OURS, Derived
from .children import stand_in
from .runs import Cause, Frame, Notice, Run
from .settings import Settings
from .words import event_word

STEPS_AT_ONCE = 10_000
STEPS = 200_000
"""For one command; the first is for those with no time between them."""


class Halt(BaseException):
    """It is no `Exception`, which a host would report and go on from."""


class Recorder:
    def __init__(
        self, run: Run, derived: Derived, settings: Settings, patience: int
    ) -> None:
        self.clock = FakeClock()
        self._patience = patience
        self._run, self._derived, self._settings = run, derived, settings
        self._epoch = self._instant = self.clock.now()
        self.cause: Cause = "start"
        """Of the next step."""
        self._steps = self._steps_at_once = 0

    @property
    def time(self) -> timedelta:
        return timedelta(microseconds=(self.clock.now() - self._epoch) // 1000)

    def begin(self, cause: Cause) -> None:
        """A command begins, and this is the cause of its first step."""
        self.cause, self._steps, self._steps_at_once = cause, 0, 0
        self._settings.begin_step()

    def report(self, error: BaseException) -> None:
        if not isinstance(getattr(error, "step", None), Step):  # that has its frame
            self._run.log.append(Notice(str(error), self.time))

    def inspect(self, seen: Inspection) -> None:
        instance, event = seen.instance, seen.event
        if instance is None or instance.machine is stand_in().machine:
            return
        if seen.phase == "delivered":
            self.cause = "message"
        elif seen.phase == "spawned":
            cause, self.cause = self.cause, "start"
            self.record(instance, instance.start, None, seen.actor)
            self.cause = cause
        elif seen.kind == "snapshot" and event and seen.step is not None:
            self.record(instance, seen.step, event.data, seen.actor)

    def record(
        self,
        instance: Instance[Any, Any, Any] | None,
        step: Step[Any],
        data: Any = None,
        actor: tuple[str, ...] = (),
    ) -> None:
        """There is no instance after a start that failed."""
        settings, trace, listed = self._settings, step.trace, self._derived.transitions
        errors = (f"{EXECUTION} in ", f"{COMMUNICATION} in ")
        is_stamped = isinstance(data, dict) and STAMP in data
        entered = dict.fromkeys(step.entered if step else ())
        frame = Frame(
            event=None if self.cause == "start" else step.event,
            ok=step.ok,
            configuration=instance.configuration if instance else (),
            transitions=trace.transitions if step else (),
            time=self.time,
            cause=self.cause,
            data=data.get("data") if is_stamped else data,
            outcome=step.outcome.value,
            error="" if step else self._reason(step, actor),
            raised=isinstance(step, Failure),
            taken=tuple([listed[n][0] for n in settings.taken] if step else ()),
            exited=step.exited if step else (),
            entered=step.entered if step else (),
            passed=tuple([s for s in entered if instance and not instance.matches(s)]),
            guards=tuple(settings.given),
            actions=_theirs(trace.effects_emitted if step else ()),
            assigns=_theirs(trace.assigns_applied if step else ()),
            effects=step.effects,
            faults=tuple(
                [self._plain(m) for m in trace.microsteps if m.startswith(errors)]
            ),
            context=instance and instance.redacted_context,
            done=bool(instance and instance.done),
            actor=actor,
        )
        self._run.log.append(frame)
        settings.begin_step()
        self.cause = "result"
        self._count()

    def _count(self) -> None:
        if self.clock.now() != self._instant:
            self._instant, self._steps_at_once = self.clock.now(), 0
        self._steps, self._steps_at_once = self._steps + 1, self._steps_at_once + 1
        if self._steps_at_once > self._patience:
            raise Halt(f"it sent itself {self._patience:,} events with no time between")
        if self._steps > STEPS:
            raise Halt(f"one move of the clock took more than {STEPS:,} steps")

    def _reason(self, step: Step[Any], actor: tuple[str, ...]) -> str:
        error = step.error
        assert error is not None
        if isinstance(step, Failure):
            return error.reason
        if guards := step._gather("rejected"):
            reason = f"the guard did not hold: {'; '.join(map(self._plain, guards))}"
        else:
            reason = error.reason.partition("; try ")[0]
        names = self._run._names
        expected = [event_word(names, e) for e in getattr(error, "expected", ())[:12]]
        return f"{reason}; try {', '.join(expected)}" if expected else reason

    def _plain(self, text: str) -> str:
        """In the words of the chart as it was written."""
        texts = self._derived.texts
        if text in texts or OURS not in text:
            return texts.get(text, text)
        for derived, original in texts.items():
            text = text.replace(quote(derived), quote(original))
        return text


def _theirs(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple([name for name in names if not name.startswith(OURS)])
