"""What `crucible compile` reads, where it writes, and how it exits."""

import json
import os
import runpy
import subprocess
import sys

import pytest

import crucible_gen
from tests.support.charts import ROOT, shared


def test_a_chart_becomes_a_module_that_runs(crucible, door):
    door()
    result = crucible("door.json", "-o", "new/door.py", format=True)
    assert (result.exit_code, result.output) == (0, "wrote new/door.py\n")
    behaviors = {"unlocked": lambda c, e: True, "ring": lambda c, e: "ding"}
    step = runpy.run_path("new/door.py")["quench"](behaviors).cast(None).fire("push")
    assert (step.state, list(step.effects)) == ("open", ["ding"])


@pytest.mark.parametrize("output", [(), ("-o", "-")])
def test_one_chart_goes_to_stdout(crucible, door, files, output):
    source = crucible_gen.load(door()).to_python(format=False)
    result = crucible("door.json", *output)
    assert (result.stdout, result.stderr, files()) == (source, "", [])


def test_stdin(crucible, door, files):
    data = door().read_text().encode("utf-16")
    assert crucible("-", "-o", "door.py", input=data).exit_code == 0
    assert files() == ["door.py"]
    assert crucible("-", input="{,").stderr.startswith("<stdin>:1:2: error[json-")


def test_a_folder(crucible, door, files):
    for name in ("Front-Door", "in/back", ".hidden/a", "node_modules/b", ".c"):
        door(f"charts/{name}.json")
    crucible("charts")
    crucible("charts", "charts/in/..//Front-Door.json", "-o", "out")
    assert files() == [
        "charts/front_door_machine.py",
        "charts/in/back_machine.py",
        "out/front_door_machine.py",
        "out/in/back_machine.py",
    ]


def test_one_chart_into_a_folder(crucible, door, files):
    crucible(str(door()), "-o", "out/")
    assert files() == ["out/door_machine.py"]


def test_two_charts_for_one_module(crucible, door, files):
    result = crucible(str(door("a-b.json")), str(door("a_b.json")))
    assert (result.exit_code, files()) == (1, [])
    assert "error[output-clash]" in result.stderr


def test_one_run_reports_every_problem_and_writes_nothing(crucible, door, folder):
    door("good.json")
    door("bad.json", to="opne")
    (folder / "empty").mkdir()
    (folder / "bad_machine.py").write_text("mine = 1\n")
    names = ["empty", "good.json", "bad.json", "absent.json", "x" * 300 + "/a.json"]
    result = crucible(*names, "--format", "json")
    assert [(d["file"], d["code"]) for d in json.loads(result.stderr)["diagnostics"]][
        :4
    ] == [
        ("empty", "no-charts"),
        ("bad_machine.py", "foreign-output"),
        ("bad.json", "unknown-target"),
        ("absent.json", "unreadable-file"),
    ]
    assert (result.exit_code, result.stdout) == (1, "")
    assert not (folder / "good_machine.py").exists()


def test_diagnostics_as_json(crucible, door):
    door(to="opne")
    assert json.loads(crucible("door.json", "--format", "json").stderr)[
        "diagnostics"
    ] == [
        {
            "file": "door.json",
            "line": 12,
            "column": 17,
            "length": 6,
            "code": "unknown-target",
            "message": 'there is no state "opne"',
            "severity": "error",
            "within": 'the transition on "push" from "shut"',
            "help": 'did you mean "open"?',
        }
    ]


@pytest.mark.parametrize(("flags", "status"), [((), 0), (("--strict",), 1)])
def test_warnings_fail_only_when_strict(crucible, door, files, flags, status):
    result = crucible(str(door(renter=True)), "-o", "door.py", *flags)
    assert result.stderr.count("warning[unknown-key]") == 1
    assert (result.exit_code, files()) == (status, [] if status else ["door.py"])


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        [""],
        ["-o", "a.py"],
        ["a.json", "-o", ""],
        ["a.json", "--check"],
        ["a.json", "-"],
        ["a.json", "b.json", "-o", "a.py"],
        ["a.json", "b.json", "-o", "-"],
        ["-", "-o", "out/"],
        ["--nonsense"],
    ],
)
def test_usage_errors(crucible, arguments):
    assert crucible(*arguments).exit_code == 2


def test_the_same_bytes_from_any_folder_and_hash_seed(folder):
    chart = shared("conformance/crucible/upstream/examples/fooddelivery-order.json")
    outputs = set()
    for seed, start, path in (("1", folder, chart), ("2", chart.parent, chart.name)):
        command = [sys.executable, "-m", "crucible_gen", "compile", "--no-format", path]
        changes = {"PYTHONHASHSEED": seed, "PYTHONPATH": str(ROOT)}
        changes["PYTHONIOENCODING"] = "ascii" if seed == "1" else "utf-16"
        env = os.environ | changes
        outputs.add(subprocess.check_output(command, cwd=start, env=env))
    assert outputs == {crucible_gen.load(chart).to_python(format=False).encode()}
