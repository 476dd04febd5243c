"""`verify` on charts of 100,000 configurations, from the chart to the verdicts."""

import json
import time

import crucible_gen
from crucible_gen.verification import CanReach, NoDeadlock, Reachable

from ..report import Goal, duration, number, table

REGIONS, STATES = 5, 10
SECONDS = 10


def rings(semantics, guarded=False, regions=REGIONS, states=STATES):
    """Parallel rings, each with its own event. A guard chooses one state on or two."""
    lanes = []
    for lane in range(regions):
        names = [f"r{lane}s{index}" for index in range(states)]
        ring = []
        for index, name in enumerate(names):
            moves = [{"on": f"e{lane}", "to": names[(index + 1) % states]}]
            if guarded:
                skip = {"to": names[(index + 2) % states], "guards": [{"name": "skip"}]}
                moves.insert(0, moves[0] | skip)
            ring.append({"name": name, "transitions": moves})
        lanes.append({"name": f"r{lane}", "initialChild": names[0], "states": ring})
    document = {
        "schemaVersion": "1.1",
        "name": "rings",
        "semantics": semantics,
        "initial": "all",
        "hasInitial": True,
        "states": [{"name": "all", "regions": lanes}],
    }
    return crucible_gen.loads(json.dumps(document))


def run():
    rows, goals = [], []
    for semantics in "crucible", "xstate", "scxml":
        for guarded in False, True:
            chart, began = rings(semantics, guarded), time.process_time()
            report = crucible_gen.verify(
                chart, [Reachable(), NoDeadlock(), CanReach("r0s0")]
            )
            took, graph = time.process_time() - began, report._graph
            assert report.ok and graph.size == STATES**REGIONS
            name = f"`{semantics}`" + ", a guard on every step" * guarded
            counts = number(graph.size), number(len(graph.targets) - 1)
            rows.append([name, *counts, duration(took)])
            if not guarded:
                subject = f"verify 100,000 configurations, {name}"
                goals.append(Goal.at_most(subject, took, SECONDS, " s"))
    yield table(["chart", "configurations", "steps", "CPU time"], rows)
    yield (
        f"{REGIONS} parallel rings of {STATES} states. The time is that of generating "
        "the module, exploring, and checking reachability, deadlock and one `CanReach`."
    )
    yield from goals
