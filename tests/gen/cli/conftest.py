import json

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from tests.support.charts import document, on, state


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def crucible():
    """Run `crucible compile`, without black unless asked. A traceback fails the test."""

    def run(*arguments, format=False, input=None):
        arguments = ["compile", *arguments, *([] if format else ["--no-format"])]
        return CliRunner().invoke(main, arguments, input, catch_exceptions=False)

    return run


@pytest.fixture
def door(folder):
    """Write a small chart, and return its path."""

    def write(name="door.json", event="push", to="open", **keys):
        move = on(event, to, guards="unlocked", effects="ring", **keys)
        ir = document(state("shut", move), state("open", on("pull", "shut")))
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(ir, indent=2))
        return path

    return write


@pytest.fixture
def files(folder):
    """The files that there are, other than charts."""

    def listing():
        paths = [p for p in folder.rglob("*") if p.is_file() and p.suffix != ".json"]
        return sorted(path.relative_to(folder).as_posix() for path in paths)

    return listing
