"""A damaged config gives a `ChartError`, or a chart that compiles and can be written back.

Set CRUCIBLE_MUTATIONS to try more of them.
"""

import copy
import json
import os
import random
from pathlib import Path

from crucible_gen import ChartError, loads
from crucible_gen.compiler import to_module
from crucible_gen.formats.xstate.fields import KEYS
from crucible_gen.formats.xstate.writer import to_xstate

COUNT = int(os.environ.get("CRUCIBLE_MUTATIONS", "400"))
LINES = (Path(__file__).parent / "recorded" / "results.jsonl").read_text("utf-8")
MACHINES = [json.loads(line)["machine"] for line in LINES.splitlines()]
NAMES = [
    *sorted({key for keys in KEYS.values() for key in keys}),
    *("cond", "in", "internal", "parallel", "key", "onEntry", "data", "activities"),
    *("", "*", ".*", "a.*", "a.b", "1", "1e3", "#m", "delay", "event", "guards"),
]
VALUES = [
    *(None, True, False, 0, 1, -1, 1.5, 1e308, 2**63, -(10**300)),
    *("", ".", "#", "a", ".x", "#m", "a.", "\\", "\ud800\0\n", "x" * 5000),
    *("history", "deep", "final", "parallel", "not", "xstate.raise", "xstate.assign"),
    *("crucible.spawn", "crucible.set", "crucible.schedule", "crucible.cancel"),
    *(
        [],
        [None],
        [[]],
        [{}],
        ["a", "b"],
        {},
        {"": None},
        {"a": {}},
        {"type": "history"},
    ),
]


def slots(value):
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def mutate(config, rng):
    places = list(slots(config))
    (holder, key), (other, other_key) = rng.choice(places), rng.choice(places)
    value = copy.deepcopy(rng.choice([*VALUES, *[other[other_key]] * 10]))
    match rng.choice(["replace", "replace", "delete", "add", "add", "rename"]):
        case "delete":
            del holder[key]
        case "add" if isinstance(holder, dict):
            holder[rng.choice(NAMES)] = value
        case "add":
            holder.append(value)
        case "rename" if isinstance(holder, dict):
            holder[rng.choice([key[1:], *NAMES])] = holder.pop(key)
        case _:
            holder[key] = value


def mutant(seed):
    rng = random.Random(seed)
    config = copy.deepcopy(rng.choice(MACHINES))
    for _ in range(rng.randint(1, 3)):
        mutate(config, rng)
    return json.dumps(config)


def compiles(text):
    try:
        chart = loads(text, "chart.json")
    except ChartError as error:
        assert "error[" in str(error)
        assert all(
            d.help and d.location.file == "chart.json" for d in error.diagnostics
        )
        return False
    to_module(chart)
    written = to_xstate(chart).text
    assert to_xstate(loads(written)).text == written, text
    return True


def test_mutations():
    compiled = sum(compiles(mutant(seed)) for seed in range(COUNT))
    assert COUNT // 10 < compiled < COUNT * 9 // 10
