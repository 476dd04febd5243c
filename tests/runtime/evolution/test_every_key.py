"""No difference is dropped, whichever key it is in."""

import copy

import pytest

from crucible_gen.formats.ir.shapes import ADDED, SHAPES
from crucible_runtime.evolution import compare
from crucible_runtime.evolution.meaning import KEYS, ORIGINAL_KEYS

IDLE = {
    *[("machine", key) for key in ("schemaVersion", "hasInitial", "version")],
    *[("transition", key) for key in ("from", "srcFile", "srcLine")],
    ("guard", "kind"),
}
SAMPLES = {
    "string": ("x", "y"),
    "name": (0, "0"),
    "bool": (True, False),
    "int": (1, 2),
    "scalar": (1, True),
    "object": ({"k": 1}, {"k": 1.0}),
    "any": (0, False),
    "data": ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
}
NEEDS = {"timerEvent": {"after": 1}, "internal": {"to": "s"}}
FILLED = {
    "root": {"tags": ["t"]},
    "document": {"lateBinding": True},
    "element": {"alsoInitial": ["s"]},
}
"""Empty, these are the same as none."""
TRIGGERS = {"on", "eventLess", "wildcard", "prefix", "alsoOn"}
"""A branch of a choice has none."""


def least(shape):
    made = {"name": "s"} if shape in ("state", "region") else {}
    for key, spec in SHAPES[shape].items():
        if spec.required and key not in made:
            made[key] = [] if key == "states" else sample(spec.type)
    return made


def sample(kind):
    if kind.startswith("["):
        return [sample(kind[1:-1])]
    return SAMPLES[kind][0] if kind in SAMPLES else least(kind)


def routes(shape="machine", route=()):
    """Every way down to an object that passes through no key twice, and is not too long."""
    yield shape, route
    for key, spec in SHAPES[shape].items():
        inner, step = spec.type.strip("[]"), (shape, key)
        if inner in SHAPES and step not in route and len(route) < 5:
            yield from routes(inner, (*route, step))


def nearest_routes():
    """For each shape, the shortest way through each key that holds one."""
    found = {}
    for shape, route in sorted(routes(), key=lambda each: len(each[1])):
        found.setdefault((shape, route[-1:]), route)
    return [(shape, route) for (shape, _), route in found.items()]


def document(route, keys):
    whole = part = least("machine")
    for shape, key in route:
        part[key] = inner = sample(SHAPES[shape][key].type)
        part = inner[0] if isinstance(inner, list) else inner
    part.update(copy.deepcopy(keys))
    return whole


def pairs(kind):
    inner = kind.strip("[]")
    if inner not in SAMPLES:
        return FILLED.get(kind) or sample(kind), None
    return [[each] for each in SAMPLES[inner]] if inner != kind else SAMPLES[kind]


def test_every_shape_is_reached():
    assert {shape for shape, _ in nearest_routes()} == SHAPES.keys() - {"declaration"}


@pytest.mark.parametrize(("shape", "route"), nearest_routes())
def test_each_key_is_seen(shape, route):
    if shape == "child":  # it keeps no keys but these two, and needs both
        edits = [({"src": "x"}, {"src": "y"})]
    else:
        edits = [({"unheard": 1}, {"unheard": 2}), ({"unheard": None}, {})]
        for key, spec in SHAPES[shape].items():
            is_branch = route[-1:] == (("state", "choice"),)
            if (shape, key) not in IDLE and not (is_branch and key in TRIGGERS):
                old, new = pairs(spec.type)
                new = [] if new is None and key == "states" else new
                needs = NEEDS.get(key, {})
                edits.append((needs | {key: old}, needs | {key: new}))
    missed = []
    for old, new in edits:
        try:
            found = compare(document(route, old), document(route, new))
        except (ValueError, KeyError, TypeError):
            if None in new.values():  # it is required
                continue
            raise
        missed += [] if found.changes else [old]
    assert missed == []


def test_the_runtime_knows_the_keys_that_the_generator_has():
    for shape in SHAPES.keys() - {"declaration", "child"}:
        assert KEYS[shape].keys() == SHAPES[shape].keys() - {"meta"}, shape
    for shape, added in ADDED.items():
        assert KEYS[shape].keys() - ORIGINAL_KEYS[shape].keys() == added.keys()
