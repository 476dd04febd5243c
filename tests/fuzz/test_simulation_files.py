"""A damaged scenario, names or events file gives diagnostics, or one that can be used."""

import json
from functools import cache

from crucible_gen import load_names, render, simulate
from crucible_gen.simulation import load_scenarios, run_scenario
from crucible_gen.simulation.script import parse_script
from crucible_gen.simulation.simulator import Simulator
from tests.support import drawn
from tests.support.charts import load

from .campaign import campaign
from .demands import read

COMMANDS = [
    *("save", '"poke" {"n": [1, 2.5]}', "+2s", ':done store "r-1"', "save", "+next"),
    *(":fail store", ":guard trusted=false/(true/error)", "submit"),
]
SCENARIO = {
    "schemaVersion": 1,
    "name": "an article",
    "machineId": "article",
    "initialState": "typing",
    "context": {"n": 1},
    "guards": {"trusted": True},
    "bare": False,
    "events": [{"event": "key", "data": {"n": 1}}, *COMMANDS],
    "assertions": [
        {"type": "FinalState", "expected": "reading"},
        {"type": "Configuration", "expected": ["reading", "marking"]},
        {"type": "EffectsEmitted", "expected": ["count"]},
        {"type": "TraceLength", "expected": 5},
        {"type": "NoErrors", "expected": True},
    ],
}
NAMES = {"states": {"typing": "Typing", "0": "Zero"}, "events": {"save": "Save"}}
WORDS = [*SCENARIO, *COMMANDS, *'+:#,"=/(){}', ":from", "editing", "resume", "legal"]


@cache
def article():
    return load(drawn.showcase())


def written(path, document, mutator):
    path.unlink(missing_ok=True)
    if mutator.random() < 0.2:
        path.write_bytes(mutator.file(json.dumps(document)))
    else:
        path.write_text(mutator.json(document, WORDS), "ascii")
    return path


def test_scenarios(tmp_path):
    def one(mutator):
        path = written(tmp_path / "scenario.json", SCENARIO, mutator)
        return read(
            lambda: [run_scenario(article(), each) for each in load_scenarios(path)],
            path,
        )

    campaign(one, 100)


def test_names(tmp_path):
    def one(mutator):
        sample = mutator.choice([NAMES, {"charts/article.json": NAMES}])
        path = written(tmp_path / "names.json", sample, mutator)
        if names := read(lambda: load_names(path, chart="article.json"), path):
            assert b"editing" in render(article(), names=names).encode()
            assert simulate(article(), ["key"], names=names).frames[-1].ok
        return names

    campaign(one, 100)


def test_events():
    def play(commands):
        return Simulator(article()).play([], commands)

    def one(mutator):
        text = mutator.text(mutator.choice(",\n").join(COMMANDS), WORDS)
        return read(lambda: play(parse_script(text, "events")), "events")

    campaign(one, 100)
