"""How the time of `crucible diff` grows with the chart."""

import gc
import json
import re
from functools import partial

import crucible_gen
from crucible_gen import diff

from ..large_charts import SHAPES
from ..report import Goal, duration, number, table
from ..timing import best_of, seconds
from ..workloads import DifferentWork

SMALL, LARGE = 1_000, 10_000
ROUNDS = 2
MOST_GROWTH = 13

EDITS = {
    "one change": lambda text: text.replace('"inc"', '"dec"', 1),
    "every state renamed": lambda text: re.sub(r'"s(\d+)"', r'"t\1"', text),
}


def comparing(old, new, count):
    for _ in range(count):
        if not diff(old, new).to_dict()["changes"]:
            raise DifferentWork(f"no change was found in {old.name}")


def seconds_each(old, new, count):
    gc.collect()
    return seconds(partial(comparing, old, new), count) / count


def run():
    rows = []
    for shape in SHAPES[:2]:
        texts = {n: json.dumps(shape.build(n), indent=1) for n in (SMALL, LARGE)}
        olds = {n: crucible_gen.loads(text) for n, text in texts.items()}
        for what, edit in EDITS.items():
            news = {n: crucible_gen.loads(edit(text)) for n, text in texts.items()}
            probes = {
                n: partial(seconds_each, olds[n], news[n], LARGE // n) for n in olds
            }
            times = best_of(ROUNDS, probes)
            subject, ratio = f"{shape.name}: {what}", times[LARGE] / times[SMALL]
            rows.append([subject, *map(duration, times.values()), f"{number(ratio)}x"])
            yield Goal.at_most(f"diff {subject}", ratio, MOST_GROWTH)
    yield table(["states", f"{SMALL:,}", f"{LARGE:,}", "ratio"], rows)
    yield "Two loaded charts are compared, and each change is located in their files."
