"""Building again whenever something that a build reads has changed.

Each build is a new process, since one that has run a Python chart holds the old versions
of all that the chart imported. Files are polled, which works on every file system.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType
from typing import NamedTuple

from ..formats.text import READ_EVENT
from .discovery import Stamp, files_beneath, stamp
from .jobs import Job
from .settings import find_pyproject

_POLL = 0.2  # seconds
_GRACE = 2.0  # for a stopped build to clear up
_MOST_FILES = 10_000  # a chart with no project may lie in a home folder


class Targets(NamedTuple):
    """What a build would do now."""

    jobs: list[Job]
    remarks: object = None
    """Anything else that calls for a new build when it changes."""


class _Inputs(NamedTuple):
    targets: Targets
    stamps: dict[str, Stamp]


class Watcher:
    def __init__(
        self, targets: Callable[[], Targets], command: Callable[[str], Sequence[str]]
    ) -> None:
        """`command` gives a process that builds, under `reporting_imports` of that path."""
        self._targets, self._command = targets, command
        self._imports: set[str] = set()
        self._broken = False

    def builds(self) -> Iterator[bool]:
        """Build for ever. Yields whether each succeeded, once changes are looked for."""
        while True:
            before, started = self._inputs(), time.time_ns()
            if (result := self._build(before)) is None:
                continue
            succeeded, imports = result
            self._broken = not succeeded
            self._imports = imports if succeeded else imports | self._imports
            inputs = self._inputs()
            if _changed_meanwhile(before, inputs, started):
                continue
            outputs = [job.output for job in inputs.targets.jobs]
            written = _stamps(outputs)
            yield succeeded
            while self._inputs() == inputs and _stamps(outputs) == written:
                time.sleep(_POLL)

    def _inputs(self) -> _Inputs:
        targets = self._targets()
        charts = [job.file for job in targets.jobs]
        files = {*map(os.path.abspath, charts), *self._imports}
        if self._broken:  # the cause may be a module that is missing, or is not Python
            files.update(_modules_near(c for c in charts if c.lower().endswith(".py")))
        files -= {os.path.abspath(job.output) for job in targets.jobs}
        return _Inputs(targets, _stamps(files))

    def _build(self, inputs: _Inputs) -> tuple[bool, set[str]] | None:
        """None if a change overtook it. That also ends a chart that loops for ever."""
        with TemporaryDirectory(prefix="crucible_") as folder:
            report = Path(folder, "imports.json")
            # In its own session, so that Ctrl-C reaches this process alone.
            process = subprocess.Popen(
                self._command(str(report)),
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
            try:
                while not _ends(process, _POLL):
                    if self._inputs() != inputs:
                        return None
            finally:
                process.terminate()
                if not _ends(process, _GRACE):
                    process.kill()
                    process.wait()
            try:
                return process.returncode == 0, set(json.loads(report.read_bytes()))
            except (OSError, ValueError):  # it crashed
                return False, set()


def _ends(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _stamps(paths: Iterable[str]) -> dict[str, Stamp]:
    return {path: stamp(path) for path in paths}


def _changed_meanwhile(before: _Inputs, after: _Inputs, started: int) -> bool:
    """An input that the build brought to light has only its time to go by."""
    now = time.time_ns()
    return before.targets != after.targets or any(
        (
            before.stamps[path] != found
            if path in before.stamps
            else found is not None and started <= found[0] <= now
        )
        for path, found in after.stamps.items()
    )


def _modules_near(charts: Iterable[str]) -> Iterator[str]:
    """The Python files of each chart's project."""
    roots = set()
    for chart in charts:
        folder = Path(os.path.abspath(chart)).parent
        pyproject = find_pyproject(folder)
        roots |= {pyproject.parent} if pyproject else {folder, Path.cwd()}
    for root in {Path(os.path.abspath(root)) for root in roots}:
        files = islice(files_beneath(root), _MOST_FILES)
        yield from (str(path) for path in files if path.suffix == ".py")


class _Stopped(BaseException):
    """Not `SystemExit`, which would be taken for the chart's own."""


@contextmanager
def reporting_imports(report: str) -> Iterator[None]:
    """The building process's side: it says what it imported or read, and stops quietly."""

    def stop(*_: object) -> None:
        raise _Stopped

    # Not from sys.modules, which lacks a module that raised or that was unloaded.
    ran: set[str] = set()
    # Nor from `Chart.reads`: a build that fails on one of those files gives no chart.
    read: set[str] = set()

    def audit(event: str, arguments: tuple[object, ...]) -> None:
        if event == "exec" and isinstance(arguments[0], CodeType):
            ran.add(arguments[0].co_filename)
        elif event == READ_EVENT:
            read.add(str(arguments[0]))

    with suppress(_Stopped):
        signal.signal(signal.SIGTERM, stop)
        sys.addaudithook(audit)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            files = [*_own_files(list(ran)), *read]
            Path(report).write_text(json.dumps(files), encoding="ascii")


def _own_files(files: Iterable[str]) -> list[str]:
    """Those that are neither installed nor the generator's."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    others = tuple(f + os.sep for f in (*folders, str(Path(__file__).parents[1])))
    paths = [os.path.abspath(file) for file in files if file.endswith(".py")]
    return [path for path in paths if not path.startswith(others)]
