"""How the time to lint grows with a chart."""

import json
from functools import partial

import crucible_gen

from ..large_charts import flat, nested, regions, rooted
from ..report import Goal, duration, number, table
from ..timing import best_of, seconds

ROUNDS = 2
MOST_GROWTH = 15
"""For ten times the size."""


def _compare(op, path, value):
    literal = {"op": "literal", "literal": {"type": "int", "value": value}}
    return {"op": op, "children": [{"op": "field", "path": path}, literal]}


def _busy(transition):
    """A ring of two, in which one state has many transitions more."""

    def build(count):
        ir = flat(2)
        ir["states"][0]["transitions"] += [
            {"on": "go", "to": f"s{i % 2}"} | transition(i) for i in range(count)
        ]
        return ir

    return build


def _two_fields(i):
    terms = [_compare("eq", "a", i // 10), _compare("eq", "b", i % 10)]
    return {"guardExpr": {"op": "and", "children": terms}}


def _named(i):
    return {"guards": [{"name": f"g{i}"}]}


def _lost(count):
    ir = flat(count)
    ir["states"][0]["transitions"] = []
    return ir


def _eventless(count):
    ir = flat(count)
    for state in ir["states"]:
        state["transitions"][0]["eventLess"] = True
    return ir


def _wildcards(count):
    ir = rooted(count)
    for i, state in enumerate(ir["states"][0]["children"]):
        state["transitions"] += [{"on": f"e{i}"}, {"wildcard": True}]
    return ir


def _raising(count):
    ir = flat(count)
    for i, state in enumerate(ir["states"]):
        state["transitions"][0]["raise"] = [f"e{i}"]
        state["transitions"].append({"on": f"e{i}", "to": f"s{(i + 2) % count}"})
    return ir


STATES = {
    "flat": flat,
    "nested": nested,
    "root-level handlers": rooted,
    "regions of 10 states": lambda count: regions(count // 10, 10),
    "all but one unreachable": _lost,
    "one eventless cycle": _eventless,
    "each has a wildcard": _wildcards,
    "each raises an event": _raising,
}
TRANSITIONS = {
    "an event each": _busy(lambda i: {"on": f"e{i}"}),
    "named guards": _busy(_named),
    "thresholds": _busy(lambda i: {"guardExpr": _compare("lt", "a", i)}),
    "guards on two fields": _busy(_two_fields),
    "half are guarded wildcards": _busy(
        lambda i: {"on": f"e{i}"} | _named(i) | {"wildcard": i % 2 == 0}
    ),
    "all but one shadowed": _busy(lambda i: {}),
}


def growth(title, shapes, sizes):
    rows = []
    for name, build in shapes.items():
        charts = {n: crucible_gen.loads(json.dumps(build(n), indent=1)) for n in sizes}
        jobs = {n: lambda _, chart=chart: chart.temper() for n, chart in charts.items()}
        times = best_of(ROUNDS, {n: partial(seconds, job) for n, job in jobs.items()})
        ratio = times[sizes[1]] / times[sizes[0]]
        rows.append([name, *map(duration, times.values()), f"{number(ratio)}x"])
        yield Goal.at_most(f"lint {name}: growth", ratio, MOST_GROWTH)
    yield table([title, *[f"{size:,}" for size in sizes], "ratio"], rows)


def run():
    yield from growth("states", STATES, (1_000, 10_000))
    yield from growth("transitions of one state", TRANSITIONS, (100, 1_000))
    yield "The time is that of `Chart.temper()` on a loaded chart, checks included."
