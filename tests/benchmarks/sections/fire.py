"""The time of one event."""

from ..contenders import HAND_WRITTEN, OURS, contenders
from ..report import DASH, Goal, comparison
from ..timing import per_operation
from ..workloads import WORKLOADS

LEAST_LEAD = {
    "flat": {"transitions": 100, "automat": 12},
    "guarded": {"transitions": 25},
    "nested": {"transitions": 150},
    "parallel": {"transitions": 300},
}
MOST_LAG = {"flat": 1.3, "guarded": 2.0, "nested": 1.7, "parallel": 2.0}


class Firing:
    """A job that fires one instance, and knows how much it has asked of it."""

    def __init__(self, contender):
        self.contender = contender
        self.instance = contender.cast()
        self.events = 0

    def __call__(self, count):
        self.contender.fire(self.instance, count)
        self.events += count


def measure(workload):
    jobs = {name: Firing(each) for name, each in contenders(workload).items()}
    times = per_operation(jobs, rounds=100)
    for job in jobs.values():
        for _ in range(2):  # an odd and an even total, so that standing still shows
            job(1)
            workload.check(job.contender, job.instance, job.events)
    return times


def run():
    columns = {workload.name: measure(workload) for workload in WORKLOADS}
    yield comparison("time per event", columns)
    yield f"In brackets, the ratio to ours. {DASH}: the library cannot express the chart."
    for chart, times in columns.items():
        for peer, lead in LEAST_LEAD[chart].items():
            if peer in times:
                subject = f"fire {chart}: speed against {peer}"
                yield Goal.at_least(subject, times[peer] / times[OURS], lead)
        subject = f"fire {chart}: time against {HAND_WRITTEN}"
        yield Goal.at_most(subject, times[OURS] / times[HAND_WRITTEN], MOST_LAG[chart])
