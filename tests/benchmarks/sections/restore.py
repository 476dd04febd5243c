"""The time from a serialised instance to one that is ready for events."""

from functools import partial
from itertools import repeat

from ..contenders import contenders
from ..report import comparison
from ..timing import per_operation
from ..workloads import WORKLOADS

EVENTS = 3  # odd, so that a restore to the initial state would show


def checked_save(workload, contender):
    """An instance's saved form, once it is shown to continue where it left off."""
    instance = contender.cast()
    contender.fire(instance, EVENTS)
    saved = contender.save(instance)
    restored = contender.restore(saved)
    workload.check(contender, restored, EVENTS)
    contender.fire(restored, 1)
    workload.check(contender, restored, EVENTS + 1)
    return saved


def restoring(contender, saved, count):
    restore = contender.restore
    for _ in repeat(None, count):
        restore(saved)


def run():
    columns, methods = {}, {}
    for workload in WORKLOADS:
        jobs = {}
        for name, contender in contenders(workload).items():
            jobs[name] = partial(
                restoring, contender, checked_save(workload, contender)
            )
            methods[name] = contender.restores_by
        columns[workload.name] = per_operation(jobs)
    yield comparison("time per restore", columns)
    yield "\n".join(f"- {name}: {method}." for name, method in methods.items())
