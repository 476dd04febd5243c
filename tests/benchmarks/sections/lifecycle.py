"""Listing entities on SQLite as their number grows; and single calls on both stores.

The lists are timed on this process's CPU clock, with the file in the page cache. The
single calls wait for a disk or a server, so theirs is the wall's.
"""

import itertools
import json
import tempfile
import time
from dataclasses import asdict, replace
from functools import partial
from statistics import median

from crucible_runtime.lifecycle.stores.base import StoredEntity, StoredEvent
from crucible_runtime.lifecycle.stores.sqlite import _save
from tests.support.missions import Mission, opened
from tests.support.nats import Nats

from ..report import Goal, duration, number, table
from ..timing import per_operation
from ..workloads import DifferentWork

SMALL, LARGE, PAGE = 1_000, 100_000, 50
MOST_GROWTH = 2
CALLS = 200

LISTS = {
    "a rare phase": lambda m: m.list("survey", phase="landing"),
    "a page of a common phase": lambda m: m.list("survey", phase="flying", limit=PAGE),
    "a page of the active": lambda m: m.list("survey", active=True, limit=PAGE),
    "an indexable field": lambda m: m.list("survey", match={"owner": "owner 7"}),
    "that and a common phase": lambda m: m.list(
        "survey", match={"owner": "owner 7"}, phase="flying"
    ),
    "children": lambda m: m.children("parent 7"),
    "a field with no index": lambda m: m.list("survey", match={"count": 7}),
}
SCAN = "a field with no index"


def fill(manager, size):
    """In one transaction, since a commit for each would take minutes."""
    groups = size // PAGE

    def write(connection):
        for n in range(size):
            group = n % groups
            phase = "landing" if group == 3 else "flying"
            owner, parent = f"owner {group}", f"parent {group}"
            mission = Mission(f"m{n:06}", phase, owner, parent, group)
            record = StoredEntity(
                "survey", mission.id, phase, json.dumps(asdict(mission))
            )
            _save(None, record, StoredEvent("", phase, "framework", ""), connection)

    manager._store._write(write)


def listing(call, manager, count):
    for _ in range(count):
        if len(call(manager)) != PAGE:
            raise DifferentWork(f"a list did not have {PAGE} entities")


def lists(folder):
    rows = []
    with opened(f"{folder}/small.db") as small, opened(f"{folder}/large.db") as large:
        managers = {SMALL: small, LARGE: large}
        for size, manager in managers.items():
            fill(manager, size)
        for what, call in LISTS.items():
            jobs = {size: partial(listing, call, m) for size, m in managers.items()}
            times = per_operation(jobs, 2 if what == SCAN else 20)
            ratio = times[LARGE] / times[SMALL]
            rows.append([what, *map(duration, times.values()), f"{number(ratio)}x"])
            if what != SCAN:
                yield Goal.at_most(f"lifecycle list: {what}", ratio, MOST_GROWTH)
    yield table([f"{PAGE} entities, by", f"{SMALL:,}", f"{LARGE:,}", "ratio"], rows)


def calls(url):
    ids = map(str, itertools.count())
    with opened(url) as manager:
        manager.create(Mission("m", "capturing"))
        jobs = {
            "create": lambda: manager.create(Mission(next(ids))),
            "get": lambda: manager.get("survey", "m"),
            "update": lambda: manager.update("survey", "m", partial(replace, count=1)),
            "transition": lambda: manager.transition("survey", "m", "capturing"),
        }
        return {name: median(map(waited, [job] * CALLS)) for name, job in jobs.items()}


def waited(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def run():
    with tempfile.TemporaryDirectory() as folder, Nats() as server:
        yield from lists(folder)
        stores = {"SQLite": calls(f"{folder}/calls.db"), "NATS": calls(server.url)}
    rows = [[name, *map(duration, times.values())] for name, times in stores.items()]
    yield table(["median call", *stores["SQLite"]], rows)
    yield "SQLite syncs each write. NATS is one server on loopback, which does not."
