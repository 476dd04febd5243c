"""One pytest run with coverage on: its settings, its workers and its verdict."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pytest

from ..diagnostics import ChartError
from ..loading import load
from ..project import outputs
from ..simulation.words import printable
from .locating import place, project_charts, search
from .report import lines_of, report_of, shortfalls
from .tally import Tally
from .watching import Watcher

_KEY = "crucible_coverage"


class Session:
    def __init__(self, config: pytest.Config, given: Mapping[str, Any]) -> None:
        self._config, self._root = config, config.rootpath
        self._least = _percent(self._setting(given, "fail_under", "fail_under")[0])
        file, folder = self._setting(given, "json", "json")
        self._json = str(folder / file) if file else None
        files, folder = self._setting(given, "chart", "charts")
        self._charts = [str(folder / file) for file in files]
        self._lines: list[str] = []
        self._failures: list[str] = []
        self._watcher = Watcher()
        self._watcher.start()
        config.add_cleanup(self._watcher.stop)

    def _setting(
        self, given: Mapping[str, Any], option: str, key: str
    ) -> tuple[Any, Path]:
        """Its value, and the folder that a path in it starts from."""
        if value := given.get(f"crucible_cov_{option}"):
            return value, self._config.invocation_params.dir
        try:
            return self._config.getini(f"crucible_cov_{key}"), self._root
        except TypeError as error:
            raise pytest.UsageError(str(error)) from None

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        """A worker of xdist has finished. One that crashed has nothing to give."""
        for each in json.loads(getattr(node, "workeroutput", {}).get(_KEY, "[]")):
            self._watcher.tallies[each["source"]].add(each)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._watcher.stop()
        if (output := getattr(self._config, "workeroutput", None)) is not None:
            tallies = self._watcher.tallies.values()
            output[_KEY] = json.dumps([tally.to_dict() for tally in tallies])
        elif not self._config.getoption("collectonly"):
            try:
                self._report()
            except ChartError as error:
                self._failures.append(str(error))
            if self._failures and session.exitstatus == pytest.ExitCode.OK:
                session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def _report(self) -> None:
        tallies = self._chosen()
        charts = report_of(tallies, self._root)
        self._lines = list(lines_of(charts, self._config.getoption("verbose") > 0))
        self._failures += map(printable, shortfalls(charts, self._least))
        self._failures += [
            printable(f"the chart in {tally.module or 'a module'} cannot be read")
            for tally in tallies
            if tally.chart is None
        ]
        if self._json:
            document = {"version": 1, "passed": not self._failures, "charts": charts}
            outputs.write({self._json: json.dumps(document, indent=2) + "\n"})

    def _chosen(self) -> list[Tally]:
        tallies, named = self._watcher.tallies, []
        for file in self._charts or project_charts(self._root):
            try:
                named += place(load(file), tallies)
            except ChartError as error:
                self._failures.append(str(error))
        if self._charts:
            return list(dict.fromkeys(named))
        search(tallies, self._root)
        return list(tallies.values())

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._config.getoption("collectonly"):
            return
        terminalreporter.section("chart coverage")
        for line in self._lines or ["no charts"]:
            terminalreporter.line(line)
        for failure in self._failures:
            terminalreporter.line(f"FAILED: {failure}", red=True, bold=True)


def _percent(text: object) -> float:
    try:
        number = float(str(text or 0))
    except ValueError:
        number = math.nan
    if not 0 <= number <= 100:
        raise pytest.UsageError(
            f"the least chart coverage is a number from 0 to 100, not {text!r}"
        )
    return number
