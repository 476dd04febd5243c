"""Timing on a machine whose speed drifts.

Jobs take turns in many rounds of about the same length, so each has the same chance
of a quiet moment, and each one's best round counts. The clock is this process's CPU
time, and the garbage collector stays on, as it does in a real program.

A job is a function that does its operation `count` times, in a loop of its own, so
that no wrapper's call is charged to the operation.
"""

import math
import sys
import time

ROUNDS = 50
ROUND_SECONDS = 0.005

# Windows advances its CPU clock in ticks that are longer than a round.
CLOCK = "perf_counter" if sys.platform == "win32" else "process_time"
_now = getattr(time, CLOCK)


def seconds(job, count=1):
    start = _now()
    job(count)
    return _now() - start


def count_for(job, budget):
    """How many operations take about `budget` seconds. This also warms the job up."""
    job(1)
    count = 1
    while (spent := seconds(job, count)) < budget / 4:
        count *= 4
    return math.ceil(count * budget / spent)


def best_of(rounds, probes):
    """The lowest reading of each of `{key: function}`, called in turn."""
    readings = [{key: probe() for key, probe in probes.items()} for _ in range(rounds)]
    return {key: min(reading[key] for reading in readings) for key in probes}


def per_operation(jobs, rounds=ROUNDS):
    """The seconds that one operation takes, for each of `{key: job}`."""

    def probe(job):
        count = count_for(job, ROUND_SECONDS)
        return lambda: seconds(job, count) / count

    return best_of(rounds, {key: probe(job) for key, job in jobs.items()})
