"""What must hold of a story that was cut off, against a run of it that never was."""

import os
import sqlite3
import tempfile
from contextlib import closing
from functools import cache
from itertools import groupby
from pathlib import Path

import psycopg

from crucible_runtime import durable
from tests.support.crash_story import ID, Log, Player
from tests.support.durable import Faulty

SEEDS = range(int(os.environ.get("CRUCIBLE_SEEDS", "1")))
SETUPS = [
    ("sqlite", False),
    ("sqlite", True),
    ("postgres", False),
    ("postgres", True),
    ("files", False),
]
"""The kind of store, and whether effects are handled exactly once."""


@cache
def unbroken(seed):
    """The lines of its log, and the snapshot after each commit, by step."""
    store, snapshots = Faulty(durable.open_store("memory:")), {}

    def commit(real, change):
        real(change)
        snapshots[change.entries[-1].step] = player.runner.load(ID).snapshot().to_json()

    store.faults["commit"] = commit
    with tempfile.TemporaryDirectory() as folder:
        player = Player(store, Log(Path(folder, "log")), seed)
        player.play()
        kinds = ("ack", "effect", "service", "error")
        return {kind: player.log.lines(kind) for kind in kinds}, snapshots


def _sql(url, statement):
    if url.startswith("sqlite:"):
        connection = sqlite3.connect(url.removeprefix("sqlite:///"))
    else:
        connection = psycopg.connect(url)
    with closing(connection):
        cursor = connection.execute(statement)
        rows = cursor.fetchall() if cursor.description else []
        connection.commit()
        return rows


class Judge:
    """Of one run of a story after another, in one store."""

    def __init__(self, url, store, folder, exactly_once):
        self.url, self.store, self.exactly_once = url, store, exactly_once
        self._path = folder / "log"
        if exactly_once:
            _sql(url, "CREATE TABLE seen (place INTEGER, id TEXT)")

    def begin(self, seed):
        self._path.unlink(missing_ok=True)
        self.seed, self.log = seed, Log(self._path)
        self._crashes = []

    def player(self, fault=None):
        return Player(self.store, self.log, self.seed, fault, self.exactly_once)

    def after_a_crash(self):
        """Every acknowledged step is there, and no commit is there in part."""
        acks, calls = self.log.lines("ack"), len(self.log.lines("service"))
        try:
            handle = self.player().runner.load(ID)
        except durable.UnknownInstanceError:
            assert acks == []
            return
        assert handle.step_count >= (acks[-1][0] if acks else 0)
        assert handle.snapshot().to_json() == unbroken(self.seed)[1][handle.step_count]
        self._crashes.append((calls, len(handle.instance.context.receipts)))

    def at_the_end(self, crashes):
        expected, log = unbroken(self.seed)[0], self.log
        assert log.lines("ack") == expected["ack"]
        assert [e for (e,) in log.lines("error") if "injected" not in e] == []
        for kind in ("effect", "service"):  # in order, with stable ids
            assert [line for line, _ in groupby(log.lines(kind))] == expected[kind]
            assert len(log.lines(kind)) <= len(expected[kind]) + crashes
        for calls, recorded in self._crashes:  # all but the recorded ones were called
            later = [line for line, _ in groupby(log.lines("service")[calls:])]
            assert later == expected["service"][recorded:]
        runner = self.player().runner
        assert runner.load(ID).snapshot().to_json() == expected["ack"][-1][1]
        assert self.store.tasks(self.store.load(ID).ref)[0].name == "timer"
        runner.delete(ID)
        if self.exactly_once:
            rows = sorted(_sql(self.url, "DELETE FROM seen RETURNING place, id"))
            assert [id for _, id in rows] == [id for id, _ in expected["effect"]]
