"""How our compile time, output size and time per event grow with the chart."""

import gc
import json
import tempfile
from functools import partial
from pathlib import Path

from ..generated import import_source, source_of
from ..large_charts import SHAPES, regions
from ..report import Goal, duration, number, size, table
from ..timing import best_of, per_operation, seconds
from ..workloads import BEHAVIORS, DifferentWork

SMALL, LARGE = 1_000, 10_000
REGIONS, REGION_STATES = 30, 10
COMPILE_ROUNDS = 2

MOST_GROWTH = 13
SAME_TIME = 1.25  # what "the same" allows for noise
MOST_REGIONS_SECONDS = 10


class Compiling:
    """A job that loads and compiles a document, and keeps the source."""

    def __init__(self, document, path):
        path.write_text(json.dumps(document), encoding="utf-8")
        self.path = path
        self.source = None

    def __call__(self, count):
        for _ in range(count):
            self.source = source_of(self.path, format=False)

    def seconds_each(self, count):
        gc.collect()
        return seconds(self, count) / count

    def quench(self):
        return import_source(self.source).quench(BEHAVIORS)


def fire_laps(instance, lap, per_event, count):
    fire, before = instance.fire, instance.context
    for event in lap * count:
        fire(event)
    if instance.context - before != per_event * len(lap) * count:
        raise DifferentWork(f"{instance.machine.name} did not take all of {lap}")


def event_times(machines, lap, per_event=1, warm_laps=1):
    jobs = {
        k: partial(fire_laps, m.cast(0), lap, per_event) for k, m in machines.items()
    }
    for job in jobs.values():
        job(warm_laps)
    return {key: each / len(lap) for key, each in per_operation(jobs).items()}


def measure(shape, folder):
    """Rows of (what, figures by size, how to show them, the limit on their ratio)."""
    jobs = {n: Compiling(shape.build(n), folder / f"{n}.json") for n in (SMALL, LARGE)}
    # Rounds of equal length: a short one would fit into a quiet moment more often.
    probes = {n: partial(job.seconds_each, LARGE // n) for n, job in jobs.items()}
    compile_times = best_of(COMPILE_ROUNDS, probes)
    sizes = {n: len(job.source.encode()) for n, job in jobs.items()}
    machines = {n: job.quench() for n, job in jobs.items()}
    touring = event_times(machines, ("next",), warm_laps=LARGE)
    return [
        ("compile time", compile_times, duration, MOST_GROWTH),
        ("output size", sizes, size, MOST_GROWTH),
        ("time per event", event_times(machines, shape.lap), duration, SAME_TIME),
        ("time per event, touring", touring, duration, None),
    ]


def growth(folder):
    rows = []
    for shape in SHAPES:
        for what, figures, show, limit in measure(shape, folder):
            subject, ratio = f"{shape.name}: {what}", figures[LARGE] / figures[SMALL]
            rows.append([subject, *map(show, figures.values()), f"{number(ratio)}x"])
            if limit is not None:
                yield Goal.at_most(f"scale {subject}", ratio, limit)
    yield table(["states", f"{SMALL:,}", f"{LARGE:,}", "ratio"], rows)
    yield (
        "Compiling is `load` and `to_python(format=False)`. Time per event is on a lap "
        "of four states, with inherited handlers where the chart has them. Touring "
        "visits every leaf in turn, so it also measures the processor's caches."
    )


def many_regions(folder):
    name = f"{REGIONS} regions of {REGION_STATES} states"
    job = Compiling(regions(REGIONS, REGION_STATES), folder / "regions.json")
    compile_time = min(job.seconds_each(1) for _ in range(COMPILE_ROUNDS))
    lap = ("next",) * REGION_STATES
    event_time = event_times({name: job.quench()}, lap, per_event=REGIONS)[name]
    yield table(
        ["chart", "compile time", "time per event, all regions moving"],
        [[name, duration(compile_time), duration(event_time)]],
    )
    subject = f"scale {name}: compile time"
    yield Goal.at_most(subject, compile_time, MOST_REGIONS_SECONDS, " s")


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from growth(Path(folder))
        yield from many_regions(Path(folder))
