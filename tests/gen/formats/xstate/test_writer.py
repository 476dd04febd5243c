"""What a chart becomes as XState JSON, and what is said about it."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from crucible_gen import ChartError, dsl, loads
from crucible_gen.cli import main
from crucible_gen.formats.xstate.writer import to_xstate
from crucible_gen.model import Join
from tests.support.charts import (
    always,
    chart,
    document,
    final,
    history,
    on,
    ref,
    region,
    state,
    wildcard,
)


def written(*states, **keys):
    text, warnings = to_xstate(chart(*states, **keys))
    assert warnings == ()
    return json.loads(text)


def test_a_flat_chart():
    a = state("a", on("go", "b", guards=ref("g", k=1)), on("no", forbidden=True))
    assert written(a, final("b", onEntry="cheer"), meta={"k": 1}) == {
        "id": "m",
        "initial": "a",
        "states": {
            "a": {
                "on": {
                    "go": {"target": "b", "guard": {"type": "g", "params": {"k": 1}}},
                    "no": {},
                }
            },
            "b": {"type": "final", "entry": "cheer"},
        },
        "meta": {"k": 1},
    }


def test_a_target_that_is_active_is_not_entered_again():
    x = state("x", on("up", "a", effects="f"), on("again", "a", reenter=True))
    moves = on("down", "x"), on("out", "b", reenter=True)
    a = written(state("a", x, state("y"), *moves), state("b"))["states"]["a"]
    assert a["states"]["x"]["on"] == {
        "up": {"actions": "f"},
        "again": {"target": "#m.a", "reenter": True},
    }
    there = {"type": "xstate.stateIn", "params": {"stateValue": "#m.a.x"}}
    assert a["on"] == {"down": [{"guard": there}, {"target": ".x"}], "out": "b"}


def test_the_charts_own_events_are_still_taken():
    call = {"src": ref("work"), "onDone": "paid"}
    a = state("a", on("paid", "b"), on("late", "b", after=1_500_000), invoke=[call])
    assert written(a, state("b"))["states"]["a"] == {
        "invoke": {"src": "work", "onDone": "b"},
        "after": {"1.5": "b"},
        "on": {"paid": "b", "late": "b"},
    }


def test_events_that_the_dsl_made_up_give_way_to_xstates():
    a = dsl.state("a", dsl.after("2s", to="b"))
    text, warnings = to_xstate(dsl.forge("m", a, dsl.state("b")))
    assert (json.loads(text)["states"]["a"], warnings) == ({"after": {"2000": "b"}}, ())


def parallel(left, right, **keys):
    return state("p", region("l", left, state("l2")), region("r", right), **keys)


DEEP = state("a", state("b", state("c"), state("d")), on("go", "d"))
FIELD = {"op": "field", "path": "n"}
ZERO = {"op": "literal", "literal": {"type": "int", "value": 0}}
CHANGES, NEEDS = "changed-meaning", "needs-implementation"


@pytest.mark.parametrize(
    ("states", "code", "words", "line_has"),
    [
        ([DEEP], CHANGES, 'exits all that is active in "a"', "{"),
        ([state("a", state("x"), final("f"))], CHANGES, "only its parent", '"f"'),
        ([state("a"), final("f", onExit="x")], CHANGES, "runs the exit", '"f"'),
        ([state("a", state("x"), onDone="f")], CHANGES, "later", '"a"'),
        ([state("a"), final("f", output=1)], CHANGES, "not the machine's", '"output"'),
        ([state("a", on(1, "a"))], CHANGES, 'the event 1 becomes "1"', "{"),
        (
            [
                state("a", on("go", "b", raise_=["x"])),
                state("b", always("a", guards="g")),
            ],
            *(CHANGES, "eventless transitions before", "{"),
        ),
        (
            [state("a", wildcard("a"), invoke=[{"src": ref("s")}])],
            *(CHANGES, "also takes done and error", "{"),
        ),
        (
            [state("a", state("x", on("go", "h", reenter=True)), history("h"))],
            *(CHANGES, 'may exit less than "a"', "{"),
        ),
        (
            [parallel(state("x", onExit="f"), state("y", onExit="f"))],
            *(CHANGES, "last to first", '"p"'),
        ),
        (
            [parallel(state("x", on("go", "y")), state("y"), onEntry="f")],
            *(CHANGES, 'between regions of "p"', "{"),
        ),
        (
            [
                parallel(state("x", on("go", "z")), state("y", on("go", "y"))),
                state("z"),
            ],
            *(CHANGES, "takes both together", "{"),
        ),
        ([state("a", onEntryAssign="f", onExitAssign="f")], NEEDS, "an assign", '"f"'),
        (
            [state("a", onEntry=ref("crucible.respond", event="x"))],
            NEEDS,
            "respond",
            "respond",
        ),
        (
            [state("a", on("go", guardExpr={"op": "gt", "children": [FIELD, ZERO]}))],
            *(NEEDS, 'a guard named "n > 0"', "{"),
        ),
    ],
)
def test_a_change_is_reported_once_where_it_is(states, code, words, line_has):
    source = loads(
        json.dumps(document(*states, schemaVersion="1.1"), indent=1), "c.json"
    )
    (warning,) = to_xstate(source).warnings
    assert (warning.code, warning.location.file) == (code, "c.json")
    assert words in warning.message
    assert line_has in warning.location.text


def test_an_initial_state_deep_inside():
    a = state("a", state("x"), state("y"))
    assert written(a, initial="x")["initial"] == "a"
    (warning,) = to_xstate(chart(a, initial="y")).warnings
    assert 'starts in "a" and not in "y"' in warning.message


def test_features_that_xstate_lacks():
    plain = chart(state("a"))
    lossy = replace(plain, private_events=("x",), sensitive=("pin",))
    assert [w.code for w in to_xstate(lossy).warnings] == [CHANGES] * 2
    joined = replace(plain.root.children[0], joins=(Join(()),))
    with pytest.raises(ChartError, match="XState has no joins"):
        to_xstate(replace(plain, root=replace(plain.root, children=(joined,))))


@pytest.mark.parametrize(
    "states",
    [
        [state("a", on("*", "a"))],
        [state("a"), state("")],
        [state(1), state("1")],
        [state("a", state("b")), state("a.b")],
        [state("a", onEntry="xstate.raise")],
    ],
)
def test_what_cannot_be_said(states):
    with pytest.raises(ChartError) as caught:
        to_xstate(chart(*states))
    assert [d.code for d in caught.value.diagnostics] == ["cannot-convert"]


def test_strict_writes_nothing(tmp_path):
    source, output = tmp_path / "c.json", tmp_path / "x.json"
    source.write_text(json.dumps(document(DEEP)))
    command = ["convert", str(source), "--to", "xstate", "-o", str(output)]
    strict = CliRunner().invoke(main, [*command, "--strict", "--format", "json"])
    assert (strict.exit_code, output.exists()) == (1, False)
    assert [found["code"] for found in json.loads(strict.stderr)["diagnostics"]] == [
        CHANGES
    ]
    lenient = CliRunner().invoke(main, command)
    assert (lenient.exit_code, lenient.stderr.count("warning[")) == (0, 1)
    assert loads(output.read_bytes()).quench().cast().fire("go").state == "a.b.d"


@pytest.mark.parametrize("arguments", [["charts"], ["charts/*.json"], []])
def test_a_build_finds_xstate_files(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "charts").mkdir()
    (tmp_path / "charts/package.json").write_text('{"name": "site", "on": {}}')
    (tmp_path / "charts/door.json").write_text('{"initial": "a", "states": {"a": {}}}')
    (tmp_path / "pyproject.toml").write_text('[tool.crucible.charts]\ncharts = "out"\n')
    result = CliRunner().invoke(main, ["compile", *arguments])
    assert result.exit_code == 0, result.output
    assert [path.name for path in tmp_path.rglob("*.py")] == ["door_machine.py"]
