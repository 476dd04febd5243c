"""The bytes that an idle instance holds beside its context, and what firing adds."""

import gc
import tracemalloc
from functools import partial

from ..contenders import OURS, contenders
from ..report import Goal, comparison, size
from ..timing import count_for
from ..workloads import WORKLOADS

MOST_BYTES = 160

# Few enough that every counter stays among the integers that Python shares, so that
# growth is never the context's.
EVENTS = 31


def traced():
    gc.collect()
    return tracemalloc.get_traced_memory()[0]


def fill(slots, make):
    """The bytes that each new object takes. The list is there already."""
    before = traced()
    for index in range(len(slots)):
        slots[index] = make()
    return (traced() - before) / len(slots)


def measure(workload, contender):
    """Bytes per instance: when new, and added by `EVENTS` events."""
    # As many instances as there is time to fire. Counting also fills shared caches.
    events = count_for(partial(contender.fire, contender.cast()), budget=0.05)
    population = min(max(events // EVENTS, 20), 1000)
    contexts, instances = [None] * population, [None] * population

    tracemalloc.start()
    try:
        idle = fill(instances, contender.cast) - fill(contexts, contender.context)
        before = traced()
        for instance in instances:
            contender.fire(instance, EVENTS)
        growth = (traced() - before) / population
    finally:
        tracemalloc.stop()
    workload.check(contender, instances[0], EVENTS)
    return round(idle), round(growth)


def run():
    idle, growth = {}, {}
    for workload in WORKLOADS:
        found = {name: measure(workload, c) for name, c in contenders(workload).items()}
        idle[workload.name] = {name: pair[0] for name, pair in found.items()}
        growth[workload.name] = {name: pair[1] for name, pair in found.items()}
    yield comparison("idle instance, beside its context", idle, size)
    yield comparison(f"growth after {EVENTS} events", growth, size, ratios=False)
    for subject, columns, limit in (
        ("idle instance", idle, MOST_BYTES),
        ("growth on firing", growth, 0),
    ):
        worst = max(column[OURS] for column in columns.values())
        yield Goal.at_most(f"memory: {subject}, worst chart", worst, limit, " B")
