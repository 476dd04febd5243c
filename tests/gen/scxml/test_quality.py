"""Modules of SCXML charts pass users' tools, and a chart's text stays text in them."""

import ast
import subprocess
import sys

import pytest
from click.testing import CliRunner

import crucible_gen
import crucible_runtime as rt
from crucible_gen.cli import main
from crucible_gen.lower import scxml as lowering
from tests.support import scxml_samples as samples
from tests.support.charts import ROOT, SHARED, chart, on, state
from tests.support.scxml_random import RandomScxml


@pytest.fixture(scope="module")
def hostile():
    return samples.hostile_chart()


@pytest.fixture(scope="module")
def folder(tmp_path_factory, hostile):
    """Also has the charts from public projects, if they are there."""
    folder = tmp_path_factory.mktemp("generated")
    drawn = [crucible_gen.loads(RandomScxml(n).text, "c.scxml") for n in range(6)]
    wild = map(crucible_gen.load, sorted(SHARED.glob("charts/wild/*.scxml")))
    charts = [hostile, samples.opaque_chart(), samples.family_chart(), *drawn, *wild]
    sources = [each.to_python(format=False) for each in charts]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lowering, "REPEATS", 0)
        sources.append(samples.opaque_chart().to_python(format=False))
    for number, source in enumerate(sources):
        (folder / f"machine_{number}.py").write_text(source, encoding="utf-8")
    (folder / "opaque.json").write_text(samples.opaque_chart().to_json())
    stubs = ["stubs", str(folder / "opaque.json"), "-o", str(folder / "stubs.py")]
    assert CliRunner().invoke(main, stubs, catch_exceptions=False).exit_code == 0
    return folder


def run(*arguments):
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_ruff_accepts_them(folder):
    run("-m", "ruff", "check", "--isolated", "--output-format=concise", folder)


def test_mypy_strict_accepts_them(folder):
    run("-m", "mypy", "--strict", folder)


@pytest.mark.parametrize("kind", ["guard", "expression", "assign", "action"])
def test_a_stub_shows_the_text_that_it_stands_for(folder, kind):
    text = "beep" if kind == "action" else samples.OPAQUE[kind]
    assert text in (folder / "stubs.py").read_text()


def test_hostile_text_never_becomes_code(folder):
    tree = ast.parse((folder / "machine_0.py").read_bytes())
    names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assert "context" in names and "BOOM" not in names


def test_hostile_text_comes_out_as_it_went_in(hostile):
    instance = hostile.quench().cast()
    for word, text in zip(samples.WORDS, samples.TEXTS, strict=False):
        assert instance.state == word
        effects = instance.fire(word).effects
        assert effects[:5] == (
            rt.StopService(id=word),
            rt.Logged(label=text, message=text),
            rt.Logged(label=None, message=text),
            rt.ScheduleAfter(id=word, delay=10**9, event=word, data={text.strip(): ""}),
            rt.CancelScheduled(id=word),
        )
    assert instance.state == samples.WORDS[0]


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_another_format_imports_nothing_of_scxml(semantics, tmp_path):
    states = state("a", on("go", "b")), state("b")
    other = chart(*states, schemaVersion="1.1", semantics=semantics)
    script = """
import sys
from crucible_runtime import FakeClock, Host
with Host(quench().cast(), clock=FakeClock()) as host:
    assert host.send("go") and host.snapshot()
print(*sys.modules)
"""
    source = other.to_python(format=False) + script
    modules = run("-c", source).split()
    assert "crucible_runtime.drivers.host" in modules
    parts = ("scxml", "datamodel", "sessions")
    assert [name for name in modules if any(part in name for part in parts)] == []
