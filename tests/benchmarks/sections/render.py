"""How the time to write Mermaid and DOT grows with the chart."""

import gc
import json
from functools import partial

import crucible_gen
from crucible_gen.rendering import render

from ..large_charts import SHAPES
from ..report import Goal, duration, number, table
from ..timing import best_of, seconds

SMALL, LARGE = 1_000, 10_000
ROUNDS = 3
MOST_GROWTH = 13


def seconds_each(chart, format, count):
    gc.collect()
    return seconds(lambda n: [render(chart, format) for _ in range(n)], count) / count


def run():
    rows = []
    for shape in SHAPES:
        charts = {
            n: crucible_gen.loads(json.dumps(shape.build(n))) for n in (SMALL, LARGE)
        }
        for format in ("mermaid", "dot"):
            probes = {
                n: partial(seconds_each, chart, format, LARGE // n)
                for n, chart in charts.items()
            }
            times = best_of(ROUNDS, probes)
            subject, ratio = f"{shape.name}: {format}", times[LARGE] / times[SMALL]
            rows.append([subject, *map(duration, times.values()), f"{number(ratio)}x"])
            yield Goal.at_most(f"render {subject}", ratio, MOST_GROWTH)
    yield table(["states", f"{SMALL:,}", f"{LARGE:,}", "ratio"], rows)
    yield "Each is `render` of a chart that is already loaded, with its checks."
