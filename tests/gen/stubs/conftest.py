import json
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from tests.support.charts import document, on, state


class Result(NamedTuple):
    status: int
    stdout: str
    data: bytes | None
    diagnostics: list

    @property
    def places(self):
        return [(d["code"], d["line"], d["column"]) for d in self.diagnostics]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def stubs():
    """Run the command on `before`, for a chart with one transition that has `keys`."""

    def run(before=None, *options, output="behaviors.py", ir=None, **keys):
        ir = ir or document(state("a", on("go", "a", **keys)))
        Path("chart.json").write_text(json.dumps(ir))
        path = Path(output)
        if before is not None:
            path.write_bytes(before.encode() if isinstance(before, str) else before)
        arguments = ["stubs", "chart.json", "-o", output, "--format", "json", *options]
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
        data = path.read_bytes() if path.is_file() else None
        problems = [] if done.exit_code == 2 else json.loads(done.stderr)["diagnostics"]
        return Result(done.exit_code, done.stdout, data, problems)

    return run
