"""What the commands make of a release's files: the status, and the keys of their JSON."""

import json
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from click.testing import CliRunner

from crucible_gen.cli import main
from tests.release.story import ID

FILES = {
    "pyproject.toml": """
        [tool.crucible]
        format = false
        [tool.crucible.charts]
        "order.json" = "order_machine.py"
        [tool.crucible.lint]
        ignore = ["unreachable-state"]
    """,
    "names.json": '{"states": {"0": "Draft"}, "events": {"0": "Submit"}}',
    "numbered.json": """{
        "name": "numbered", "initial": 0, "hasInitial": true,
        "meta": {"crucible.py/properties": {"canFinish": true}},
        "states": [{"name": 0, "transitions": [{"on": 0, "to": 1}]}, {"name": 1}]
    }""",
    "late.json": """{
        "name": "late", "machineId": "order",
        "events": [{"event": "add"}, {"event": "submit"}, "+1h"],
        "assertions": [{"type": "Configuration", "expected": ["filled"]}]
    }""",
}
COMMANDS = [
    ["compile", "--check"],
    ["diff", "order.json", "numbered.json", "--exit-code"],
    ["instances", "history", "store.sqlite", "m1"],
    ["instances", "history", "store.sqlite", ID, "--workflow", "survey"],
    ["instances", "history", "files:///files", ID],
    ["instances", "list", "store.sqlite"],
    ["instances", "show", "store.sqlite", "m1"],
    ["instances", "show", "files:///files", ID],
    ["lint", "numbered.json"],
    ["simulate", "numbered.json", "--names", "names.json", "--events", "Submit"],
    ["simulate", "order.json", "--scenario", "late.json"],
    ["verify", "numbered.json"],
]


def run(release, files, commands):
    """Each command with its exit status, and the path of each key that it prints."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name in ("order.json", "store.sqlite"):
            shutil.copy(release / name, name)
        shutil.unpack_archive(release / "files.zip", "files")
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        return [_report(command) for command in commands]


def _report(command):
    arguments = [*command, "--format", "json"]
    done = CliRunner().invoke(main, arguments, catch_exceptions=False)
    keys = sorted(set(_keys(json.loads(done.stdout or done.stderr))))
    return {"command": command, "status": done.exit_code, "keys": keys}


def _keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
