"""Generated modules pass the tools that users run on their own code."""

import subprocess
import sys

import pytest

from tests.support import corpus
from tests.support.charts import ROOT, chart, load, state
from tests.support.hostile import hostile_chart
from tests.support.random_charts import ExtendedChart, RandomChart

KINDS = ["string", "int", "float", "bool", "duration", "time", "enum", "any", "new"]
FIELDS = [
    *[{"name": kind, "kind": kind} for kind in KINDS],
    {"name": "color", "kind": "enum", "enum": ["red", "green"], "nullable": True},
    {"name": "list", "kind": "list", "elem": {"kind": "time"}},
    {"name": "by id", "kind": "map", "key": {"kind": "int"}, "elem": {"kind": "float"}},
    {"name": "owner", "kind": "object", "fields": [{"name": "tags", "kind": "list"}]},
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("generated")
    charts = [hostile_chart(), chart(state("alone"), context={"fields": FIELDS})]
    charts += [load(case["machine"]) for case in corpus.cases("crucible")[::25]]
    charts += [load(RandomChart(seed).ir) for seed in range(12)]
    charts += [load(ExtendedChart(seed).ir) for seed in range(6)]
    charts += [load(case["machine"]) for case in corpus.cases("xstate")[::20]]
    charts.append(hostile_chart("xstate"))
    for number, each in enumerate(charts):
        source = each.to_python(format=False)
        (folder / f"machine_{number}.py").write_text(source, encoding="utf-8")
    return folder


def run(*arguments):
    command = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_ruff_accepts_them(folder):
    run("ruff", "check", "--isolated", "--output-format=concise", folder)


def test_mypy_strict_accepts_them(folder):
    run("mypy", "--strict", folder)
