"""What `testgen` writes passes, takes what it claims, and fails once the chart changes."""

import copy
import json
import subprocess
import sys
from contextlib import suppress

import black
import pytest
from click.testing import CliRunner

import crucible_gen
from crucible_gen import generate_tests
from crucible_gen.cli import main
from crucible_gen.explore import explore
from crucible_gen.testgen import Rig, RigRun
from tests.support.charts import (
    always,
    chart,
    document,
    final,
    on,
    ref,
    region,
    shared,
    state,
    wildcard,
)
from tests.support.corpus import cases
from tests.support.hostile import hostile_chart

SHOP = document(
    state(
        "cart",
        on("submit", "paying", guards=ref("over", n=1)),
        on("submit", "paying", guards=ref("over", n=2)),
        on("submit", "paying"),
        on("note", effects="log"),
    ),
    state(
        "paying",
        on("paid", "routing"),
        on("declined", "cart"),
        on("late", "gone", after=900 * 10**9),
        invoke=[{"src": {"name": "charge"}, "onDone": "paid", "onError": "declined"}],
    ),
    state("routing", always("both", guards="big"), always("gone")),
    state(
        "both",
        region("a", state("a1", on("x", "a2", raise_=["y"])), state("a2")),
        region("b", state("b1", on("y", "b2")), state("b2")),
        wildcard("gone"),
    ),
    final("gone"),
)
XSTATE = {
    "initial": "a",
    "states": {
        "a": {
            "after": {"500": "b"},
            "invoke": {"src": "load", "onDone": "b", "onError": "c"},
        },
        "b": {"on": {"GO": [{"guard": "ok", "target": "a"}, {"target": "c"}]}},
        "c": {"type": "final"},
    },
}
SCXML = """<scxml xmlns="http://www.w3.org/2005/07/scxml">
  <datamodel><data id="n" expr="0"/></datamodel>
  <state id="a">
    <transition event="add"><assign location="n" expr="n + 1"/></transition>
    <transition event="go" cond="n > 2" target="b"/>
    <transition event="go"/>
    <transition event="error.execution" target="b"/>
  </state>
  <final id="b"/>
</scxml>"""


def saved(folder, ir, name="chart.json"):
    (folder / name).write_text(ir if isinstance(ir, str) else json.dumps(ir))
    return folder / name


def failures(source, folder):
    """Runs a generated file as if it were in a folder."""
    namespace, found = {"__file__": str(folder / "test_it.py")}, []
    exec(source, namespace)  # noqa: S102
    tests = [test for name, test in namespace.items() if name.startswith("test_")]
    assert tests
    for test in tests:
        try:
            test()
        except AssertionError as error:
            found.append(str(error))
    return found


def suite_of(folder, ir, name="chart.json", **options):
    return generate_tests(
        saved(folder, ir, name), output=folder / "test_it.py", **options
    )


def command(*arguments):
    arguments = ["testgen", *map(str, arguments)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    return suite_of(tmp_path_factory.mktemp("shop"), SHOP)


def test_timers_outcomes_and_guards_are_spelt_out(shop):
    assert (shop.covered, shop.uncovered) == (12, ())
    assert shop.tests <= 4
    for line in [
        'run.fire("submit", given={"over(n=1)": False, "over(n=2)": True})',
        'assert run.taken == ["cart: submit [over(n=2)] -> paying"]',
        'run.expire("15m", "late")',
        'run.succeed("charge", "paid", given={"big": True})',
        'run.fail("charge", "declined")',
        'assert run.configuration == ("a2", "b2")',
    ]:
        assert f"    {line}\n" in shop.source


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("chart.json", XSTATE, 'run.expire("500ms", '),
        ("chart.scxml", SCXML, '"n = n + 1": "error"'),
        ("chart.json", document(state("only")), "def test_start()"),
    ],
    ids=["xstate", "scxml", "no transitions"],
)
def test_other_charts_pass(tmp_path, name, text, line):
    suite = suite_of(tmp_path, text, name)
    assert line in suite._draft
    assert '"ok"}' not in suite._draft.replace('{"ok"', "")
    assert (failures(suite._draft, tmp_path), suite.uncovered) == ([], ())


def transition_lists(node):
    for child in [*node.get("states", ()), *node.get("regions", ())]:
        yield from [child["transitions"]] if "transitions" in child else []
        yield from transition_lists(child)


def mutants(ir):
    for which, listed in enumerate(transition_lists(ir)):
        for position in range(len(listed)):
            for change in None, {"to": "both"}, {"guards": [ref("new")]}:
                mutant = copy.deepcopy(ir)
                own = list(transition_lists(mutant))[which]
                own[position : position + 1] = (
                    [own[position] | change] if change else []
                )
                if mutant != ir:
                    yield mutant


def test_every_removal_retargeting_and_new_guard_fails(shop, tmp_path):
    saved(tmp_path, SHOP)
    assert failures(shop._draft, tmp_path) == []
    tried = 0
    for mutant in mutants(SHOP):
        saved(tmp_path, mutant)
        with suppress(crucible_gen.ChartError):
            assert failures(shop._draft, tmp_path), mutant
            tried += 1
    assert tried >= 33


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("900000000000", "60000000000", "expire('15m', 'late') cannot happen in"),
        ('"charge"', '"bill"', "succeed('bill', 'paid')"),
        ('"big"', '"large"', "asks 'large', which is given no value"),
        ('"note"', '"remark"', "'note' is refused in ('cart',)"),
    ],
)
def test_a_failure_says_what_changed(shop, tmp_path, old, new, message):
    saved(tmp_path, json.dumps(SHOP).replace(old, new))
    assert message in "\n".join(failures(shop._draft, tmp_path))


def test_a_value_that_is_not_asked_for_fails():
    run = Rig(chart(state("a", on("go", "b")), final("b"))).start()
    with pytest.raises(AssertionError, match="given 'ok', and does not ask it"):
        run.fire("go", given={"ok": True})
    assert run.done


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_the_runs_take_all_that_is_reachable(semantics, tmp_path, monkeypatch):
    taken, step = set(), RigRun._told

    def watched(run, *arguments):
        step(run, *arguments)
        taken.update(run._bench.transitions[n][0] for n in run._numbers)

    monkeypatch.setattr(RigRun, "_told", watched)
    small = [c for c in cases(semantics) if len(json.dumps(c["machine"])) < 3000]
    for case in small[:: len(small) // 2]:
        taken.clear()
        suite = suite_of(tmp_path, case["machine"])
        assert failures(suite._draft, tmp_path) == []
        assert taken == set(explore(crucible_gen.load(tmp_path / "chart.json")).taking)
        assert len(taken) == suite.covered


@pytest.mark.parametrize("name", ["text-editor.json", "stopwatch.scxml"])
def test_charts_of_other_projects(name, tmp_path):
    suite = generate_tests(
        shared(f"charts/wild/{name}"), output=tmp_path / "test_it.py"
    )
    assert suite.covered and failures(suite._draft, tmp_path) == []


def test_chart_text_stays_text_and_linters_have_nothing_to_say(shop, tmp_path):
    source = suite_of(tmp_path, hostile_chart().to_json()).source
    assert failures(source, tmp_path) == []
    assert all(line.isprintable() for line in source.split("\n"))
    assert black.format_str(shop.source, mode=black.Mode()) == shop.source
    files = [saved(tmp_path, source, "a.py"), saved(tmp_path, shop.source, "b.py")]
    ruff = [sys.executable, "-m", "ruff", "check", "--extend-select=B,I,UP,PT", *files]
    done = subprocess.run(ruff, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout


def test_what_is_not_covered_is_named_twice(tmp_path):
    states = [state(f"s{n}", on("go", f"s{n + 1}")) for n in range(4)]
    path = saved(tmp_path, document(*states, state("s4"), state("lost", on("x", "s0"))))
    done = command(path)
    assert done.exit_code == 0
    assert 'UNREACHABLE = [\n    "lost: x -> s0",\n]' in done.stdout
    assert "[uncovered-transition]: no test takes lost: x -> s0" in done.stderr
    cut = command(path, "--limit", 3)
    assert 'BEYOND_THE_BOUND = [\n    "s2: go -> s3",' in cut.stdout
    assert "UNREACHABLE" not in cut.stdout
    assert command(path, "--strict").exit_code == 1


def test_check_and_the_same_bytes_from_any_folder(tmp_path, monkeypatch):
    path, output = saved(tmp_path, XSTATE), tmp_path / "tests" / "test_it.py"
    assert "are missing" in command(path, "-o", output, "--check").stderr
    assert not output.exists()
    assert "take 5 of 5 transitions" in command(path, "-o", output).stdout
    first = output.read_text()
    assert '.parent / "../chart.json")' in first and str(tmp_path) not in first
    output.unlink()
    monkeypatch.chdir(output.parent)
    command("../chart.json", "-o", "test_it.py")
    assert output.read_text() == first
    output.write_text(f"# A licence.\n{first}")
    assert command(path, "-o", output, "--check").exit_code == 0
    saved(tmp_path, json.dumps(XSTATE).replace("500", "250"))
    stale = command(path, "-o", output, "--check")
    assert (stale.exit_code, "[stale-tests]" in stale.stderr) == (1, True)
    assert '+    run.expire("250ms"' in stale.stdout


def test_only_its_own_files_are_replaced(tmp_path):
    path, mine = saved(tmp_path, XSTATE), saved(
        tmp_path, "# Generated by crucible", "t.py"
    )
    assert "[foreign-output]" in command(path, "-o", mine).stderr
    assert mine.read_text() == "# Generated by crucible"
    assert command(path, "-o", path, "--force").exit_code == 1
    assert command(path, "-o", mine, "--force").exit_code == 0
    assert "def test_" in mine.read_text()


def test_bad_input(tmp_path):
    loop = document(state("a", always("b")), state("b", always("a")))
    assert "[cannot-start]" in command(saved(tmp_path, loop)).stderr
    assert command(saved(tmp_path, "{")).exit_code == 1
    assert command(tmp_path / "absent.json").exit_code == 1
    for arguments in ["-"], ["c.json", "--check"], ["c.json", "-o", tmp_path]:
        assert command(*arguments).exit_code == 2
