"""From the options of a simulated run to the simulation."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

from ..model import Chart
from ..names import Names
from ..simulation import Scenario, ScenarioResult, run_scenario
from ..simulation.script import parse_guard, parse_script, span_in
from ..simulation.simulator import Simulator
from .running import argument_site, read_context


class Staging:
    """Raises `ChartError` for an option that cannot be read."""

    def __init__(
        self,
        chart: Chart,
        names: Names,
        *,
        events: tuple[str, ...],
        guard: tuple[str, ...],
        context: str | None,
        delay: tuple[str, ...],
        bare: bool,
        unbound: bool,
    ) -> None:
        self.guards = [parse_guard(g, argument_site("--guard", g)) for g in guard]
        self.commands = [c for text in events for c in parse_script(text, "<--events>")]
        self._chart = chart
        self._options: dict[str, Any] = {
            "names": names,
            "context": read_context(context),
            "delays": dict(map(_delay, delay)),
            "bare": bare,
            "unbound": unbound,
        }

    def simulator(self) -> Simulator:
        return Simulator(self._chart, **self._options)

    def result(self, scenario: Scenario) -> ScenarioResult:
        return run_scenario(self._chart, scenario._after(self.guards), **self._options)


def _delay(text: str) -> tuple[str, timedelta]:
    name, _, span = text.rpartition("=")
    return name, span_in(span, argument_site("--delay", text))
