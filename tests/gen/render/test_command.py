"""`crucible render`."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from tests.support import drawn
from tests.support.charts import document, on, state


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("chart.json", drawn.showcase())


def write(name, value):
    Path(name).write_text(json.dumps(value), encoding="utf-8")


def crucible(*arguments, chart="chart.json"):
    return CliRunner().invoke(
        main, ["render", chart, *arguments], catch_exceptions=False
    )


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.mmd", "stateDiagram-v2"),
        ("a.gv", "digraph"),
        ("new/a.SVG", "<svg"),
        ("a.html", "<!DOCTYPE html>"),
    ],
)
def test_the_format_follows_the_suffix_and_a_rendering_is_replaced(name, start):
    assert crucible("-o", name).output == f"wrote {name}\n"
    assert start in Path(name).read_text(encoding="utf-8")[:60]
    assert crucible("-o", name).output == ""
    assert crucible("-o", name, "--no-guards").exit_code == 0
    assert "trusted" not in Path(name).read_text(encoding="utf-8")


def test_a_bitmap_is_not_written_as_text():
    result = crucible("-o", "a.png")
    assert (result.exit_code, "write .svg" in result.stderr) == (2, True)
    assert not Path("a.png").exists()


def test_another_file_is_replaced_only_by_force():
    Path("notes.md").write_text("mine", encoding="utf-8")
    result = crucible("-o", "notes.md")
    assert (result.exit_code, "foreign-output" in result.stderr) == (1, True)
    assert Path("notes.md").read_text(encoding="utf-8") == "mine"
    assert crucible("-o", "notes.md", "--force", "--format", "dot").exit_code == 0
    assert "digraph" in Path("notes.md").read_text(encoding="utf-8")


def test_events_guards_and_a_refusal():
    result = crucible("--events", "sign,submit", "--guard", "trusted=false")
    assert "s_routing --> s_review : <b>(2) always" in result.stdout
    assert result.stderr.startswith("warning: step 1 changed nothing: ")
    assert result.exit_code == 0


def test_names_and_a_scenario():
    write("ints.json", document(state(0, on(0, 1)), state(1)))
    write("names.json", {"states": {"1": "Open"}, "events": {"0": "Push"}})
    write("push.json", {"events": [{"event": "Push"}]})
    result = crucible(
        "--names", "names.json", "--scenario", "push.json", chart="ints.json"
    )
    assert 'state "Open" as s_1' in result.stdout
    assert "s_0 --> s_1 : <b>(1) Push</b>" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["-o", ".", "--force"], 1, "foreign-output"),
        (["-o", "chart.json/a.svg"], 1, "cannot write the picture"),
        (["--names", "chart.json"], 1, "bad-names"),
        (["--events", "save", "--guard", "trustd=true"], 1, 'did you mean "trusted"'),
        (["--scenario", "two.json"], 1, "2 scenarios"),
        (["--guard", "trusted=true"], 2, "--guard needs --events"),
        (["--instance", "one"], 2, "go together"),
        (["--events", "save", "--scenario", "two.json"], 2, "only one"),
        (["--levels", "0"], 2, "--levels"),
    ],
)
def test_bad_input(arguments, status, said):
    write("two.json", [{"events": []}] * 2)
    result = crucible(*arguments)
    assert (result.exit_code, result.stdout) == (status, "")
    assert said in result.stderr


def test_a_broken_chart_writes_nothing():
    write("bad.json", document(state("a", on("go", "nowhere"))))
    result = crucible("-o", "a.svg", chart="bad.json")
    assert result.stderr.startswith("bad.json:1:")
    assert (result.exit_code, Path("a.svg").exists()) == (1, False)
