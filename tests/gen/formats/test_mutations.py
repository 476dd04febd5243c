"""A damaged document gives a `ChartError` or a module that imports, and nothing else.

Set CRUCIBLE_MUTATIONS to try more of them.
"""

import copy
import json
import os
import random
import sys
from types import ModuleType

import pytest

from crucible_gen import ChartError, loads
from crucible_gen.formats.ir.shapes import SHAPES

COUNT = int(os.environ.get("CRUCIBLE_MUTATIONS", "400"))
KEYS = sorted({key for shape in SHAPES.values() for key in shape})
VALUES = [
    *(None, True, False, 0, 1, 2, -1, 1.5, 1e308, 2**63, -(10**300)),
    *("", "a", "h", "p", "left", "not", "\ud800\0\n", "x" * 5000, "crucible.spawn"),
    *([], [None], [[]], [{}], ["a"], {}, {"": None}, {"name": "a"}, [{"name": "n"}]),
]


def slots(value):
    if isinstance(value, (dict, list)):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def mutate(ir, rng):
    places = list(slots(ir))
    (holder, key), (other, other_key) = rng.choice(places), rng.choice(places)
    value = copy.deepcopy(rng.choice([*VALUES, *[other[other_key]] * 8]))
    match rng.choice(["replace", "replace", "delete", "add", "rename"]):
        case "delete":
            del holder[key]
        case "add" if isinstance(holder, dict):
            holder[rng.choice(KEYS)] = value
        case "add":
            holder.append(copy.deepcopy(holder[key]))
        case "rename" if isinstance(holder, dict):
            holder[key[1:]] = holder.pop(key)
        case _:
            holder[key] = value


def compiles(text, monkeypatch):
    try:
        chart = loads(text, "chart.json")
    except ChartError as error:
        assert "error[" in str(error)
        assert all(d.help and d.location.file for d in error.diagnostics)
        return False
    module = ModuleType("mutant")
    monkeypatch.setitem(sys.modules, "mutant", module)
    exec(chart.to_python(format=False), vars(module))  # noqa: S102
    assert callable(module.quench)
    read, written = json.loads(text), json.loads(chart.to_json())
    if read.get("schemaVersion") != "1.0" and "hasInitial" not in written:
        # 1.1 has more than one way to say a thing, so only its own text must come back.
        assert loads(chart.to_json()).to_json() == chart.to_json()
        return True
    read["schemaVersion"] = read.get("schemaVersion") or "1.0"
    assert json.dumps(written, sort_keys=True) == json.dumps(read, sort_keys=True)
    return True


@pytest.mark.parametrize("fixture", ["everything", "extended"])
def test_damaged_values(fixture, request, monkeypatch):
    compiled, whole = 0, request.getfixturevalue(fixture)
    for seed in range(COUNT):
        rng, ir = random.Random(seed), copy.deepcopy(whole)
        for _ in range(rng.choice([1, 1, 2, 4])):
            mutate(ir, rng)
        try:
            compiled += compiles(json.dumps(ir), monkeypatch)
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert compiled / COUNT == pytest.approx(0.3, abs=0.2)


def test_damaged_bytes(everything, monkeypatch):
    for seed in range(COUNT):
        rng = random.Random(seed)
        data = bytearray(json.dumps(everything, indent=seed % 2 or None).encode())
        at = rng.randrange(len(data))
        data[at : at + rng.randrange(3)] = rng.choices(b'"\\,:[]{}/*#-e\n\0\xff', k=1)
        compiles(bytes(data), monkeypatch)
