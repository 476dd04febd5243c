import json
import os
import threading

import pytest
from click.testing import CliRunner

import crucible_gen
from crucible_gen import diff
from crucible_gen.cli import main
from tests.support import corpus
from tests.support.charts import ROOT, document, load, on, shared, state
from tests.support.scxml_random import RandomScxml


def run(*arguments, input=None):
    arguments = list(map(str, arguments))
    return CliRunner().invoke(main, arguments, input, catch_exceptions=False)


@pytest.mark.parametrize(
    ("new", "bump", "status"),
    [("old", "patch", 0), ("new_minor", "minor", 0), ("new_major", "major", 1)],
)
def test_the_go_tools_examples(new, bump, status):
    folder = shared("conformance/crucible/upstream/cli")
    charts = folder / "old.json", folder / f"{new}.json"
    result = run("diff", *charts, "--exit-code", "--format", "json")
    assert (result.exit_code, json.loads(result.stdout)["bump"]) == (status, bump)


def test_only_a_breaking_change_fails_and_only_when_asked(door):
    old, new = door("old.json"), door("new.json", to="shut")
    assert run("diff", old, new).exit_code == 0
    assert run("diff", old, new, "--exit-code").exit_code == 1
    result = run("diff", old, door("new.json", waitMode=1), "--exit-code")
    assert result.exit_code == 0 and "bump:    minor" in result.stdout


def test_a_change_has_its_place_in_both_files(door):
    old, new = door("old.json"), door("new.json", to="shut")
    new.write_text("\n\n" + new.read_text())
    result = run("diff", "old.json", "new.json", "--format", "json")
    (change,) = json.loads(result.stdout)["changes"]
    assert (change["path"], change["states"]) == ("shut/push", ["shut"])
    for file, at, name in ((old, change["old"], "open"), (new, change["new"], "shut")):
        line = file.read_text().split("\n")[at["line"] - 1]
        assert at["file"] == file.name
        assert line[at["column"] - 1 :].startswith(f'"{name}"')


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_stdin_takes_a_chart_or_a_generated_module(door, encoding):
    path = door()
    for text in (path.read_text(), crucible_gen.load(path).to_python(format=False)):
        result = run("diff", "-", path, input=text.encode(encoding))
        assert "0 breaking, 0 additive" in result.stdout
    assert run("diff", "-", "-").exit_code == 2


@pytest.mark.parametrize(
    "licence", ["", "# Copyright\n" * 29], ids=["bare", "licensed"]
)
def test_a_generated_module_is_not_run(door, folder, licence):
    source = licence + crucible_gen.load(door()).to_python(format=False)
    (folder / "door_machine.py").write_text(source + "open('ran', 'w')\n")
    result = run("diff", door("new.json", to="shut"), "door_machine.py")
    assert result.stdout.startswith("door_machine.py:")
    assert "transition_retargeted" in result.stdout and not (folder / "ran").exists()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_a_pipe_is_read_once(door, folder):
    os.mkfifo(pipe := folder / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=[door().read_text()])
    writer.start()
    assert diff(pipe, "door.json").changes == ()
    writer.join()


def test_the_problems_of_both_charts_are_shown(door, folder):
    (folder / "cut.py").write_text(crucible_gen.load(door()).to_python(False)[:900])
    result = run("diff", "cut.py", door("bad.json", to="nowhere"))
    assert (result.exit_code, result.stdout) == (1, "")
    assert "has been damaged" in result.stderr and "unknown-target" in result.stderr
    result = run("diff", "absent.json", "door.json", "--format", "json")
    assert [each["code"] for each in json.loads(result.stderr)["diagnostics"]] == [
        "unreadable-file"
    ]


def test_chart_text_is_not_sent_as_control_codes(folder):
    for file, name in (("old.json", "a\x1b[2J\x9b"), ("new.json", "b\x07\u202e\ud800")):
        ir = document(state(name, on(name, name)), name=name, version=name)
        (folder / file).write_text(json.dumps(ir))
    for report in ("text", "json"):
        text = run("diff", "old.json", "new.json", "--format", report).stdout
        assert "state_removed" in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize("name", ["order", "tickets", "reconnect"])
def test_a_python_chart_is_the_same_as_its_module(name):
    (module,) = (ROOT / "examples" / name).glob("*_machine.py")
    assert diff(module, module.with_name("chart.py")).changes == ()


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("semantics", "to"),
    [("crucible", "dsl"), ("xstate", "xstate"), ("xstate", "ir"), ("scxml", "scxml")],
)
def test_the_same_chart_in_two_formats(folder, semantics, to, seed):
    if semantics == "scxml":
        old = crucible_gen.loads(RandomScxml(seed).text)
    else:
        old = load(corpus.cases(semantics)[seed * 83]["machine"])
    new = "new.py" if to == "dsl" else "new.txt"
    assert (
        run("convert", "-", "--to", to, "-o", new, input=old.to_json()).exit_code == 0
    )
    assert diff(old, new).changes == ()
