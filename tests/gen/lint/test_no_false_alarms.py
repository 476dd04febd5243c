"""Nothing that lint calls impossible happens, in any conformance case or random run.

Set CRUCIBLE_SEEDS for a longer run, which also replays every case of the corpora.
"""

import json
import os
from contextlib import suppress
from datetime import timedelta
from operator import itemgetter

import pytest

import crucible_gen
import crucible_runtime as rt
from crucible_gen import Location
from crucible_gen.analysis.gaps import Gaps
from crucible_gen.formats.ir.reader import read_ir
from crucible_gen.formats.json_source import JsonSite, parse_json
from crucible_gen.formats.xstate.reader import read_xstate
from crucible_gen.model import Action
from crucible_runtime import program
from tests.gen.lint.witness import NEVER_TAKEN, Witness
from tests.support import charts, corpus
from tests.support.charts import ROOT, load, shared
from tests.support.random_charts import ExtendedChart
from tests.support.scxml_random import RandomScxml

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "4")))
STRIDE = 1 if "CRUCIBLE_SEEDS" in os.environ else 80
NAME = itemgetter("name")
MIX = corpus.BEHAVIORS["mix"]
BEHAVIORS = corpus.BEHAVIORS | {
    "mix": rt.assign(lambda context, event, *, k: MIX(context, event, k=k)),
    "mod2": corpus.BEHAVIORS["mod"],
    "sometimes": lambda context, event: None,
}


@pytest.fixture(autouse=True)
def short_loops(monkeypatch):
    monkeypatch.setattr(program, "MICROSTEP_LIMIT", 200)


@pytest.fixture
def paths_for_places(monkeypatch):
    """Finding lines and columns is a third of the time, and any distinct place will do."""

    def path(site):
        return f"{path(site.parent)}/{site.step}" if site.parent else ""

    monkeypatch.setattr(JsonSite, "locate", lambda site: Location(path(site)))


def tags(block):
    actions = [item.ref for item in block if isinstance(item, Action)]
    return [ref.params["tag"] for ref in actions if ref.name == "emit"]


def ruled_out(chart):
    """The states, and the tags of the actions, that lint says no run can show."""
    codes, lost, live, dead = {}, [], set(), set()
    for found in chart.temper():
        codes.setdefault(found.code, set()).add(found.location)
    never = set().union(*[codes.get(code, ()) for code in NEVER_TAKEN])
    for state, _ in chart.root.walk():
        if state.site.locate() in codes.get("unreachable-state", ()):
            lost += [inner.name for inner, _ in state.walk() if inner.kind != "region"]
        live.update(*map(tags, state.own_blocks()))
        for each in state.transitions:
            (dead if each.site.locate() in never else live).update(tags(each.block))
    return set(lost), dead - live


@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_no_recorded_step_shows_what_lint_rules_out(semantics, paths_for_places):
    claims = 0
    for case in corpus.cases(semantics):
        source = parse_json(json.dumps(case["machine"]), "")  # `temper` checks it
        is_ir = semantics == "crucible"
        lost, dead = ruled_out(
            read_ir(source, Gaps()) if is_ir else read_xstate(source)
        )
        for seen in [case["start"], *[step["expect"] for step in case["steps"]]]:
            states = {*seen["configuration"], *seen.get("entered", ())}
            emitted = {effect["payload"].get("tag") for effect in seen["effects"]}
            assert (lost & states, dead & emitted) == (set(), set()), case["name"]
        claims += len(lost) + len(dead)
    assert claims > 500


@pytest.mark.parametrize("case", corpus.cases("crucible")[::STRIDE], ids=NAME)
def test_a_crucible_case_with_every_transition_watched(case):
    script = [(step["event"],) for step in case["steps"]]
    assert refuted(load(case["machine"]), [case["context"]], [script]) == set()


@pytest.mark.parametrize("case", corpus.cases("xstate")[::STRIDE], ids=NAME)
def test_an_xstate_case_with_every_transition_watched(case):
    codes = (*NEVER_TAKEN, "timer-never-fires", "never-completes")
    witness = Witness(load(case["machine"]), codes)
    instance = witness.quench(BEHAVIORS).cast(case["context"])
    host = rt.Host(instance, clock=rt.FakeClock(), on_effect=lambda _: None)
    for step in case["steps"]:
        if "advance" in step:
            host.advance(timedelta(milliseconds=step["advance"]))
        else:
            host.send(step["event"])
    assert list(instance.configuration) == case["steps"][-1]["expect"]["configuration"]
    assert witness.refuted == set()


def test_the_witness_would_notice():
    """Its claims are refuted by a run that begins where the chart never does."""
    lost = charts.state("b", charts.on("go", "a"))
    witness = Witness(charts.chart(charts.state("a"), lost))
    witness.quench({}).cast(state="b").fire("go")
    assert len(witness.refuted) == 2


def test_the_scxml_suites():
    claims = 0
    for path in sorted(shared("conformance/scxml").rglob("*.scxml")):
        witness, script = Witness(crucible_gen.load(path)), path.with_suffix(".json")
        if witness.claims and not path.stem.endswith("sub1"):
            steps = json.loads(script.read_text())["events"] if script.exists() else []
            with rt.Host(witness.quench({}).cast(), clock=rt.FakeClock()) as host:
                for step in steps:
                    host.advance(timedelta(milliseconds=step.get("after", 0)))
                    host.send(step["event"]["name"])
                host.advance(timedelta(minutes=2))
        assert witness.refuted == set(), path.name
        claims += len(witness.claims)
    assert claims > 50


def refuted(chart, context, scripts):
    witness = Witness(chart)
    if not witness.claims:
        return set()
    machine = witness.quench(BEHAVIORS)
    for script in scripts:
        with suppress(rt.MicrostepOverflowError):
            instance = machine.cast(*context)
            for event in script:
                with suppress(rt.MicrostepOverflowError):
                    instance.fire(*event)
    return witness.refuted


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("semantics", ["crucible", "xstate"])
def test_a_random_chart(semantics, seed):
    drawn = ExtendedChart(seed)
    regions = [region for each in drawn.states for region in each.get("regions", ())]
    for number, region in enumerate(regions):  # under `xstate` they are states
        region["name"] = f"region{number}"
    chart = load(drawn.ir | {"semantics": semantics})
    scripts = [[(event,) for event in drawn.script(25)] for _ in range(6)]
    assert refuted(chart, [{"n": seed}], scripts) == set()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_scxml_chart(seed):
    drawn = RandomScxml(seed)
    chart = crucible_gen.loads(drawn.text, "chart.scxml")
    assert refuted(chart, [], [drawn.events(20) for _ in range(6)]) == set()


def test_the_examples_are_clean():
    paths = [*ROOT.glob("examples/*/chart.py"), ROOT / "examples/washer/washer.json"]
    assert len(paths) >= 5
    assert [found for path in paths for found in crucible_gen.load(path).temper()] == []
