"""`crucible simulate` and `crucible verify`."""

import json
import os
import select
import shlex
import subprocess
import sys

import pytest
from click.testing import CliRunner

from crucible_gen.cli import main
from tests.support.charts import ROOT, document, on, shared, state


def crucible(*arguments, input=None):
    arguments = list(map(str, arguments))
    return CliRunner().invoke(main, arguments, input, catch_exceptions=False)


def test_a_refused_event_does_not_stop_the_run(door):
    done = crucible("simulate", door(), "--events-file", "-", input="pull\npush 3\n")
    assert done.exit_code == 0
    assert done.stdout.splitlines() == [
        "start -> shut",
        "pull refused: no active state has a transition for it; try push",
        "push 3 -> open",
        "  guards: unlocked=true (not set)",
        "  actions: ring",
    ]


def test_json(door):
    options = "--events", "push", "--guard", "unlocked=false", "--format", "json"
    run = json.loads(crucible("simulate", door(), *options).stdout)
    assert run["configuration"] == ["shut"]
    assert [frame["outcome"] for frame in run["frames"]] == ["success", "guardFailed"]


def test_the_upstream_scenarios_pass():
    folder = shared("conformance/crucible/upstream")
    chart = folder / "examples/scenario-document.json"
    names = "--names", folder / "names.json"
    done = crucible("simulate", chart, *names, "--scenario", folder / "scenarios")
    assert done.exit_code == 0 and "skipped EffectsPayloads" in done.stdout
    assert done.stdout.endswith("5 passed, 0 failed; 1 assertion skipped\n")
    done = crucible("verify", chart, *names, "--coverage", folder / "scenarios")
    assert done.exit_code == 1 and "on RequestChanges -> Draft" in done.stdout


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({"assertions": [{"type": "FinalState", "expected": "open"}]}, 'found "shut"'),
        ({"assertions": [{"type": "TraceLength", "expected": False}]}, "found 0"),
        ({"assertions": [{"type": "NoError"}]}, 'did you mean "NoErrors"'),
        ({"events": [{"event": "psuh"}]}, "s.json:1:23: error[unknown-event]"),
        ({"events": [], "initialState": "opne"}, "s.json:1:32: error[unknown-state]"),
        ({"events": [], "machineId": "other"}, "error[bad-scenario]"),
        ({"events": [], "asertions": []}, 'did you mean "assertions"'),
        ({"events": [3]}, "this is not an event"),
        ([], "this is not a scenario"),
    ],
)
def test_a_scenario_that_fails(door, folder, scenario, said):
    (folder / "s.json").write_text(json.dumps(scenario))
    done = crucible("simulate", door(), "--scenario", "s.json")
    assert done.exit_code == 1 and said in done.output


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("simulate --guard unlockd=true", 1, 'did you mean "unlocked"'),
        ("simulate --context {", 1, "json-syntax"),
        ("simulate --events-file none", 1, "unreadable-file"),
        ("simulate --bare --events +1s", 1, "bad-script"),
        ("simulate --delay x=1s", 1, "unknown-delay"),
        ("simulate --events push --guard unlocked=error", 1, "push failed"),
        ("simulate --events push --scenario x", 2, "has its own events"),
        ("verify", 0, "holds    every state is reachable"),
        ("verify --never opne", 1, 'did you mean "open"'),
        ("verify --context 3", 1, "bad-context"),
        ("verify --avoiding open", 2, "--reachable"),
        ("verify --limit 1", 1, "unknown  every state is reachable"),
        ("verify --no-deadlock", 0, "assuming that"),
        ("verify --no-deadlock --strict", 1, "assuming that"),
        ("verify --implies open shut --format json", 1, '"verdict": "fails"'),
    ],
)
def test_exit_statuses(door, arguments, status, said):
    command, *options = arguments.split()
    done = crucible(command, door(), *options)
    assert done.exit_code == status and said in done.output


def test_a_failure_prints_a_command_that_replays_it(folder):
    odd = ["a b,c", "$(touch x)'\"", "\x1b[31m\n", "-e", "+1s", ":x", "#", "7", 7, ")("]
    states = [
        state(f"s{i}\x07", on(name, f"s{i + 1}\x07", guards=f"{name}="))
        for i, name in enumerate(odd)
    ]
    last = f"s{len(odd)}\x07"
    (folder / "my chart.json").write_text(json.dumps(document(*states, state(last))))
    done = crucible("verify", "my chart.json", "--never", last)
    assert done.exit_code == 1 and done.stdout.replace("\n", "").isprintable()
    (line,) = [line for line in done.stdout.splitlines() if "crucible simulate" in line]
    printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], text=True)
    assert printed.splitlines() == shlex.split(line)
    run = json.loads(crucible(*shlex.split(line)[1:], "--format", "json").stdout)
    assert [frame["event"] for frame in run["frames"]] == [None, *odd]
    assert run["configuration"] == [last]


def test_the_prompt_on_a_terminal(door):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "crucible_gen", "simulate", door(after=10**9)],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"PYTHONPATH": str(ROOT), "TERM": "dumb"},
    )

    def say(line=None):
        os.write(ours, b"" if line is None else f"{line}\n".encode())
        text = ""
        while not text.endswith("\n> "):
            assert select.select([ours], [], [], 60)[0], text
            text += os.read(ours, 4096).decode()
        return text

    try:
        assert "#1 +1s  the next timer" in say()
        assert "[1s] push (timer) -> open" in say("1")
        assert 'did you mean "pull"' in say("pul")
        assert "back in shut" in say("undo")
        say(":guard unlocked=false")
        assert "push refused" in say("push")
        assert ":guard unlocked=false, push" in say(":script")
        os.write(ours, b":quit\n")
        assert process.wait(60) == 0
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)
