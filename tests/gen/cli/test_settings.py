"""`[tool.crucible]` in `pyproject.toml`."""

import json

import pytest
from click.testing import CliRunner

import crucible_gen
from crucible_gen.cli import main


def test_files_folders_and_patterns(crucible, door, folder, files, monkeypatch):
    for name in ("door", "charts/a", "charts/in/b", "more/x1", "more/y"):
        door(f"{name}.json")
    (folder / "pyproject.toml").write_text("""[tool.crucible.charts]
"door.json" = "app/door.py"
charts = "app/machines"
"more/x*.json" = "app"
""")
    monkeypatch.chdir("charts")
    assert crucible("--check").stderr.count("error[stale-module]") == 4
    assert crucible().exit_code == 0
    assert files() == [
        "app/door.py",
        "app/machines/a_machine.py",
        "app/machines/in/b_machine.py",
        "app/x1_machine.py",
        "pyproject.toml",
    ]
    assert crucible("--check").exit_code == 0


def test_formatting_can_be_turned_off(door, folder):
    plain = crucible_gen.load(door()).to_python(format=False)
    settings = '[tool.crucible]\nformat = false\ncharts = {"door.json" = "door.py"}'
    (folder / "pyproject.toml").write_text(settings)
    CliRunner().invoke(main, ["compile"])
    assert (folder / "door.py").read_text() == plain


@pytest.mark.parametrize(
    ("settings", "line", "words"),
    [
        ('chart = {"door.json" = "a.py"}', 2, 'did you mean "charts"?'),
        ('charts = {"door.json" = "a.py"}\nformat = "no"', 3, "true or false"),
        ('charts = ["door.json"]', 2, "must be a table"),
        ('[tool.crucible.charts]\ndoor.json = "a.py"', 3, "in quotes"),
        ('[tool.crucible.charts]\n"dor.json" = "a.py"', 3, "matches no chart"),
        ('[tool.crucible.charts]\n"door.json" = "a\\u0000"', 3, "must be a path"),
        ("charts = ", 2, "not valid TOML"),
        ("", 1, "must be a table"),
    ],
)
def test_bad_settings(crucible, door, folder, settings, line, words):
    door()
    (folder / "pyproject.toml").write_text(f"[tool.crucible]\n{settings}\n")
    result = crucible("--format", "json")
    (problem,) = json.loads(result.stderr)["diagnostics"]
    assert (result.exit_code, problem["code"]) == (1, "bad-config")
    assert (problem["file"], problem["line"]) == ("pyproject.toml", line)
    assert words in problem["message"] + problem["help"]
