"""Each file of recorded cases, against the calls of its behaviors alone."""

import gzip
import json
from collections import Counter
from functools import partial
from itertools import repeat

import crucible_gen
from crucible_runtime import assign
from tests.support import corpus

from ..generated import import_source
from ..report import DASH, Goal, number, table
from ..timing import best_of, seconds

SEMANTICS = ("crucible", "xstate")
ROUNDS = 100
MOST = 3


def scripts(path):
    """A module, a context and events, for each case that needs no clock and settles."""
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        for case in map(json.loads, lines):
            events = [step.get("event") for step in case["steps"]]
            if None not in events and "overflow" not in case["features"]:
                chart = crucible_gen.loads(json.dumps(case["machine"]))
                module = import_source(chart.to_python(format=False))
                yield module, case["context"], events


def bound(found, behaviors):
    behaviors = behaviors | {"mix": assign(behaviors["mix"])}
    return [(module.quench(behaviors), *rest) for module, *rest in found]


def fire_all(machines, when_cast=lambda: None):
    work = [
        (machine.cast(context).fire, events) for machine, context, events in machines
    ]
    when_cast()

    def job(_):
        for fire, events in work:
            for event in events:
                fire(event)

    return seconds(job)


def calls_of(found):
    calls = Counter()

    def counted(name, /, *arguments, **params):
        calls[name] += 1
        return corpus.BEHAVIORS[name](*arguments, **params)

    behaviors = {name: partial(counted, name) for name in corpus.BEHAVIORS}
    fire_all(bound(found, behaviors), calls.clear)
    return calls


def call_all(calls):
    guard, reducer, action = map(corpus.BEHAVIORS.get, ("mod", "mix", "emit"))
    context = {"n": 123_456}
    for _ in repeat(None, calls["mod"]):
        guard(context, None, m=2, r=0)
    for _ in repeat(None, calls["mix"]):
        reducer(context, None, k=5)
    for _ in repeat(None, calls["emit"]):
        action(context, None, tag="in")


def in_a_row(probe):
    """The first pass only displaces the file before from the processor's caches."""
    return min(probe() for _ in range(3))


def ratios():
    """All files take turns, so that a slow spell of the machine spoils none of them."""
    probes = {}
    for path in sorted(corpus.FOLDER.glob("*/*.jsonl.gz")):
        if found := list(scripts(path)):
            key = path.name.partition(".")[0], path.parent.name
            machines = bound(found, corpus.BEHAVIORS)
            probes[key, "ours"] = partial(in_a_row, partial(fire_all, machines))
            probes[key, "alone"] = partial(seconds, call_all, calls_of(found))
    times = best_of(ROUNDS, probes)
    return {key: times[key, "ours"] / times[key, "alone"] for key, _ in probes}


def run():
    measured = ratios()
    for semantics in SEMANTICS:
        worst = max(value for key, value in measured.items() if key[1] == semantics)
        subject = f"corpus `{semantics}`, worst file: time against its behaviors"
        yield Goal.at_most(subject, worst, MOST)
    cells = {key: f"{number(value)}x" for key, value in measured.items()}
    names = sorted({name for name, _ in cells})
    rows = [[name, *(cells.get((name, s), DASH) for s in SEMANTICS)] for name in names]
    yield table(["file", *(f"`{semantics}`" for semantics in SEMANTICS)], rows)
