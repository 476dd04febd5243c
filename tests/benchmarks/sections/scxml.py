"""The same SCXML files on Crucible and on python-statemachine."""

import json
import re
import statistics
import time
from pathlib import Path

import crucible_gen

from ..contenders import HAND_WRITTEN, OURS, installed_peers
from ..large_scxml import SIZES
from ..report import Goal, comparison, duration, number, size, table
from ..scxml_runners import LAPS, Crucible, HandWritten, PythonStatemachine, Script
from ..timing import best_of, per_operation, seconds
from ..workloads import DifferentWork

PEER = "python-statemachine"
LEAST_LEAD = 50
SUITE = Path(__file__).resolve().parents[4] / "shared/conformance/scxml/structural"
ROUNDS = 7
BATCH = {OURS: 500, PEER: 4}


def lapping(lap, runner, instance):
    send, events = runner.sender(instance), lap.events

    def job(count):
        for event in events * count:
            send(event)

    return job


def measure_lap(lap, kinds):
    runners = {name: kind(lap.path) for name, kind in kinds.items()}
    pairs = {name: (runner, runner.cast()) for name, runner in runners.items()}
    times = per_operation({name: lapping(lap, *pair) for name, pair in pairs.items()})
    for pair in pairs.values():
        lap.check(*pair)
    return {name: spent / len(lap.events) for name, spent in times.items()}


def suite_scripts():
    """Those with events to time. `<send>` needs a host, and the peer prints `<log>`."""
    for path in sorted(SUITE.rglob("*.scxml")):
        steps = json.loads(path.with_suffix(".json").read_text())["events"]
        if steps and not re.search(rb"<(\w+:)?(send|log)\b", path.read_bytes()):
            events = tuple(step["event"]["name"] for step in steps)
            leaves = tuple(" ".join(step["nextConfiguration"]) for step in steps)
            yield Script(path, events, leaves)


def replaying(script, runner, batch):
    """A script need not end where it began, so it runs on new instances, cast untimed."""

    def probe():
        senders = [runner.sender(runner.cast()) for _ in range(batch)]
        calls = [(send, event) for send in senders for event in script.events]

        def job(count):
            for send, event in calls:
                send(event)

        return seconds(job) / len(calls)

    return probe


def measure_script(script):
    """None if the peer does not take the steps that the suite expects."""
    ours = Crucible(script.path)
    script.check(ours, ours.cast())
    try:
        peer = PythonStatemachine(script.path)
        script.check(peer, peer.cast())
    except (DifferentWork, *peer_errors()):
        return None
    runners = {OURS: ours, PEER: peer}
    probes = {name: replaying(script, runners[name], BATCH[name]) for name in runners}
    return best_of(ROUNDS, probes)


def peer_errors():
    from statemachine.exceptions import StateMachineError

    return StateMachineError, LookupError, ValueError


def suite():
    found = {script.path: measure_script(script) for script in suite_scripts()}
    times = {f"{p.parent.name}/{p.stem}": each for p, each in found.items() if each}
    leads = {name: each[PEER] / each[OURS] for name, each in times.items()}
    ranked = sorted(leads, key=leads.get)
    median = statistics.median_low(leads.values())
    chosen = {
        "worst": ranked[0],
        "median": next(name for name in ranked if leads[name] == median),
        "best": ranked[-1],
    }
    rows = [
        [
            f"{rank}: {name}",
            *map(duration, times[name].values()),
            f"{number(leads[name])}x",
        ]
        for rank, name in chosen.items()
    ]
    yield table(["structural suite, time per event", OURS, PEER, "ratio"], rows)
    yield (
        f"{len(times)} charts. On {len(found) - len(times)} more, {PEER} does not take "
        "the expected steps."
    )
    subject = f"scxml suite, worst chart: speed against {PEER}"
    yield Goal.at_least(subject, leads[ranked[0]], LEAST_LEAD)


def measure_size(text):
    start = time.process_time()
    source = crucible_gen.loads(text, "chart.scxml").to_python(format=False)
    return time.process_time() - start, len(source.encode())


def scale():
    rows = []
    for build, counts in SIZES.items():
        name = build.__name__.replace("_", " ")
        small, large = (measure_size(build(count)) for count in counts)
        growth = [after / before for before, after in zip(small, large, strict=True)]
        row = [f"{name}, {counts[1]:,}", duration(large[0]), size(large[1])]
        rows.append(row + [f"{number(each)}x" for each in growth])
        yield Goal.at_most(f"scxml {name}: size at ten times the chart", growth[1], 12)
    header = ["compile time", "output size", "growth in time", "growth in size"]
    yield table(["states or transitions", *header], rows)
    yield "Growth is against a chart of a tenth the size."


def run():
    peers = {PEER: PythonStatemachine} if PEER in installed_peers() else {}
    columns = {}
    for lap in LAPS:
        by_hand = {HAND_WRITTEN: HandWritten} if lap.path.stem == "data" else {}
        columns[lap.path.stem] = measure_lap(lap, {OURS: Crucible, **peers, **by_hand})
    yield comparison("time per event", columns)
    for chart, times in columns.items() if peers else ():
        subject = f"scxml {chart}: speed against {PEER}"
        yield Goal.at_least(subject, times[PEER] / times[OURS], LEAST_LEAD)
    if peers and SUITE.is_dir():
        yield from suite()
    yield from scale()
