"""The text of a module that has CEL."""

import os
import subprocess
import sys

import pytest

from tests.gen.cel.random_cel import FIELDS, expressions
from tests.gen.cel.writing import cel_chart, field, rich
from tests.support.charts import ROOT, chart, state

ODD = "\"'\n\0{0}\\ # noqa é"


def run(*arguments, **environment):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def module(tmp_path_factory):
    path = tmp_path_factory.mktemp("cel") / "random_machine.py"
    source = cel_chart(FIELDS, *expressions(0, 100)).to_python(format=False)
    path.write_text(source, encoding="utf-8")
    return path


def test_ruff_and_mypy_accept_it(module):
    run("-m", "ruff", "check", "--isolated", "--output-format=concise", module)
    run("-m", "mypy", "--strict", module)


def test_another_process_generates_the_same_text(module):
    script = f"""
import crucible_gen, runpy
chart = crucible_gen.loads(runpy.run_path({str(module)!r})["_CHART"].source, "chart.json")
print(chart.to_python(format=False), end="")
"""
    text = run("-c", script, PYTHONHASHSEED="7", PYTHONUTF8="1")
    assert text == module.read_text(encoding="utf-8")


def test_it_runs_on_the_standard_library_alone(tmp_path):
    source = cel_chart([field("n", "int")], {"g": "n + 1 > 0"}).to_python(format=False)
    assert "if _cel_g := " in source
    (tmp_path / "light.py").write_text(source, encoding="utf-8")
    script = f"""
import sys
sys.path[:0] = {[str(tmp_path), str(ROOT)]!r}
import light
print(light.quench().cast().fire("g").ok, "crucible_gen" in sys.modules)
"""
    assert run("-I", "-S", "-c", script) == "True False\n"


def test_any_text_is_only_data():
    spelt = "".join(f"\\u{ord(c):04x}" for c in ODD)
    guards = {
        ODD: f"[s].all(lambda, lambda == '{spelt}')",
        "hasIt": "false",
        "has_it": "true",
    }
    instance = cel_chart([field("s", "string")], guards).quench().cast({"s": ODD})
    assert [instance.fire(name).ok for name in guards] == [True, False, True]


def test_a_module_without_cel_has_no_trace_of_it():
    source = chart(state("s"), meta=rich({"g": "true"})).to_python(format=False)
    assert "import cel" not in source
    assert "_CEL" not in source
