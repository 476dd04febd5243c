"""`compile --watch`, as a real process. Tests wait for its lines, never for a time."""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from tests.support.charts import document, state

GOOD, BAD = "up to date; watching for changes", "failed; watching for changes"
HEAD = "from crucible_gen.dsl import forge, state\n"
ENDLESS = "import os, time\nprint('in', os.getpid(), flush=True)\ntime.sleep(600)\n"


class Watch:
    def __init__(self, *arguments):
        command = [sys.executable, "-m", "crucible_gen", "compile", "--watch"]
        self.process = subprocess.Popen(
            [*command, "--no-format", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )
        self.lines = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        with self.process.stdout as output:
            for line in output:
                self.lines.put(line.rstrip("\n"))
        self.lines.put(None)

    def line(self):
        return self.lines.get(timeout=60)

    def build(self):
        lines = [self.line()]
        while lines[-1] not in (GOOD, BAD, None):
            lines.append(self.line())
        return lines

    def interrupt(self):
        """As a terminal does. Gives the exit status and any last words."""
        os.killpg(self.process.pid, signal.SIGINT)
        return self.process.wait(60), self.line()


@pytest.fixture
def watch():
    started = []
    yield lambda *arguments: started.append(Watch(*arguments)) or started[-1]
    for each in started:
        each.process.terminate()
        each.process.wait(60)


def test_charts_and_settings_come_and_go(watch, save):
    save("pyproject.toml", "[tool.crucible.charts]\ncharts = 'out'")
    running = watch()
    assert "matches no chart" in running.build()[0]
    save("charts/a.json", json.dumps(document(state("one"))))
    assert running.build() == ["wrote out/a_machine.py", GOOD]
    save("charts/a.json", "{")
    first, *_, last = running.build()
    assert "error[json-syntax]" in first and last == BAD
    save("charts/a.json", json.dumps(document(state("two"))))
    assert running.build() == ["wrote out/a_machine.py", GOOD]
    assert '"two"' in Path("out/a_machine.py").read_text()
    save("charts/b.py", HEAD + "b = forge('b', state('x'))")
    assert running.build() == ["wrote out/b_machine.py", GOOD]
    os.remove("out/a_machine.py")
    assert running.build() == ["wrote out/a_machine.py", GOOD]
    assert running.interrupt() == (0, None)


def test_modules_that_a_chart_imports(watch, save):
    save("chart.py", HEAD + "from app.names import NAME\nc = forge('c', state(NAME))")
    save("app/names.py", "from .deep import NAME")
    running = watch("chart.py:c", "-o", "m.py")
    assert "No module named 'app.deep'" in running.build()[0]
    for name in ("one", "two"):
        # The same size and second, which would fool cached bytecode.
        save("app/.next", f"NAME = {name!r}")
        os.utime("app/.next", (1, 1))
        os.replace("app/.next", "app/deep.py")
        assert running.build() == ["wrote m.py", GOOD]
        assert f'"{name}"' in Path("m.py").read_text()


def test_a_build_that_never_ends_gives_way_to_a_change_and_to_ctrl_c(watch, save):
    save("chart.py", ENDLESS)
    running = watch("chart.py", "-o", "m.py")
    first = int(running.line().removeprefix("in "))
    save("chart.py", ENDLESS + "# changed")
    second = int(running.line().removeprefix("in "))
    assert running.interrupt() == (0, None)
    for build in (first, second):
        with pytest.raises(ProcessLookupError):
            os.kill(build, 0)


@pytest.mark.parametrize(
    "arguments", [[], ["a.json"], ["-", "-o", "a.py"], ["a", "-o", "a.py", "--check"]]
)
def test_usage_errors(arguments):
    assert CliRunner().invoke(main, ["compile", "--watch", *arguments]).exit_code == 2
