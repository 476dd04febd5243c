"""The time to start a new instance of a machine that is already defined."""

from functools import partial
from itertools import repeat

from ..contenders import contenders
from ..report import comparison
from ..timing import per_operation
from ..workloads import WORKLOADS


def casting(contender, count):
    cast = contender.cast
    for _ in repeat(None, count):
        cast()


def measure(workload):
    field = contenders(workload)
    times = per_operation({name: partial(casting, c) for name, c in field.items()})
    for contender in field.values():
        workload.check(contender, contender.cast(), events=0)
    return times


def run():
    yield comparison("time per instance", {w.name: measure(w) for w in WORKLOADS})
