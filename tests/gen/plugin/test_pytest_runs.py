"""The coverage plugin in a project of its own, under a real pytest."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

import crucible_gen
from crucible_gen.pytest_plugin.session import Session
from tests.support.charts import ROOT

PLUGIN = "crucible_gen.pytest_plugin"
CHART = """\
<scxml xmlns="http://www.w3.org/2005/07/scxml" name="door">
  <datamodel><data id="n" expr="0"/></datamodel>
  <state id="shut">
    <transition event="push" cond="n > 9" target="open"/>
    <transition event="push" cond="n > 0" target="open"/>
    <transition event="lock" target="locked"/>
  </state>
  <state id="open"/>
  <state id="locked"/>
</scxml>"""
CONFTEST = """\
import door_machine, pytest
MACHINE = door_machine.quench()
@pytest.fixture
def machine():
    return MACHINE
"""
TESTS = """\
import pytest
@pytest.mark.parametrize("n", [1, 10])
def test_push(machine, n):
    assert machine.cast({"n": n}).fire("push")
"""


@pytest.fixture
def project(tmp_path):
    (tmp_path / "charts").mkdir()
    (chart := tmp_path / "charts" / "door.scxml").write_text(CHART)
    module = crucible_gen.load(chart).to_python(format=False)
    (tmp_path / "door_machine.py").write_text(module)
    (tmp_path / "conftest.py").write_text(CONFTEST)
    (tmp_path / "test_door.py").write_text(TESTS)
    (tmp_path / "pyproject.toml").write_text("[tool.pytest.ini_options]\n")
    return tmp_path


def run(project, *arguments):
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", PLUGIN, *arguments],
        cwd=project,
        env=os.environ
        | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )


def test_workers_are_merged_and_lines_are_found(project):
    gate = "--crucible-cov-fail-under=66.6", "--crucible-cov-json=out/cov.json"
    done = run(project, "-p", "xdist.plugin", "-n2", *gate)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (
        "door: 2/3 states (66.6%), 2/3 transitions (66.6%)\n"
        "  charts/door.scxml:9: missed state locked\n"
        "  charts/door.scxml:6: missed shut: lock -> locked\n"
    ) in done.stdout, done.stdout
    report = json.loads((project / "out" / "cov.json").read_text())
    items = report["charts"][0]["transitions"]["items"]
    assert [(i["line"], i["covered"]) for i in items] == [
        (4, True),
        (5, True),
        (6, False),
    ]
    assert report["passed"]


def test_the_gate_sees_a_chart_of_the_project_that_no_test_runs(project):
    (project / "charts" / "idle.scxml").write_text(CHART.replace("door", "idle"))
    (project / "pyproject.toml").write_text(
        '[tool.crucible.charts]\n"charts" = "."\n[tool.pytest.ini_options]\n'
        'crucible_cov = true\ncrucible_cov_fail_under = "50"\n'
    )
    done = run(project)
    assert done.returncode == 1
    assert 'FAILED: "idle" has 0% of its states covered, under 50%' in done.stdout
    assert 'FAILED: "door"' not in done.stdout


def test_off_it_loads_neither_the_compiler_nor_the_runtime(project):
    (project / "conftest.py").unlink()
    (project / "test_door.py").write_text(
        "import sys\n"
        "def test_off():\n"
        "    ours = {m for m in sys.modules if m.startswith('crucible')}\n"
        f"    assert ours == {{'crucible_gen', {PLUGIN!r}}}\n"
    )
    done = run(project, "--crucible-cov", "--no-crucible-cov")
    assert (done.returncode, "chart coverage" in done.stdout) == (0, False), done.stdout


def test_pytest_does_not_warn_if_the_packages_are_imported_already(project):
    """It marks each package that is installed with a plugin for rewriting."""
    (info := project / "crucible_gen-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: crucible-gen\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[pytest11]\ncrucible = {PLUGIN}\n")
    packages = ("crucible_gen", "crucible_runtime")
    (info / "RECORD").write_text("".join(f"{p}/__init__.py,,\n" for p in packages))
    for package in packages:
        (project / package).symlink_to(ROOT / package)
    script = (
        f"import pytest, {', '.join(packages)}; exit(pytest.main(['test_door.py']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=project,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "already imported" not in done.stdout


@pytest.mark.parametrize("text", ["nan", "101", "-1", "most"])
def test_a_bad_percentage_is_a_usage_error(text, pytestconfig):
    with pytest.raises(pytest.UsageError, match=f"from 0 to 100, not '{text}'"):
        Session(pytestconfig, {"crucible_cov_fail_under": text})


def test_pytest_finds_it_by_itself():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert PLUGIN in settings["project"]["entry-points"]["pytest11"].values()
